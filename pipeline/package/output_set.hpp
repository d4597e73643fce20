#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pipeline/core/run_context.hpp"
#include "pipeline/package/packager.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/staged_file.hpp"

namespace stretchd::pipeline::package {

/// The outputs and master playlists of a file job. They are staged, and get their final names together in `commit`. If
/// the set is destroyed before that, they leave nothing behind.
class OutputSet {
 public:
  /// `plan` must outlive the set.
  OutputSet(const plan::JobPlan& plan, RunContext& context) : plan_(plan), context_(context) {}

  /// Stages the next output of the plan, and after the last one the master playlists. Throws Error.
  [[nodiscard]] codec::PacketSink& open(const plan::OutputPlan& output);
  /// The sink of an output that has been opened.
  [[nodiscard]] codec::PacketSink& sink(std::size_t index) const { return *packagers_.at(index); }

  /// Call this once every sink is finished. It writes the master playlists, calls RunOptions::on_finishing and, unless
  /// that throws, sends the uploads and gives all files their final names. Throws Error.
  Report commit(const std::string& backend, const std::vector<gpu::Placement>& placements);

 private:
  [[nodiscard]] std::unique_ptr<Packager> make_packager(const plan::OutputPlan& output,
                                                        std::shared_ptr<storage::StagedFile> file);
  void write_masters();

  const plan::JobPlan& plan_;
  RunContext& context_;
  std::vector<storage::StagedOutput> files_;  ///< The outputs, and then the master playlists.
  std::vector<std::unique_ptr<Packager>> packagers_;
};

}  // namespace stretchd::pipeline::package

#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "pipeline/core/thread_group.hpp"
#include "pipeline/encode/output_encoder.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline {

/// All outputs of a file job, which take their names together or leave nothing.
class OutputSet {
 public:
  /// Opens them. Throws Error.
  OutputSet(const config::Job& spec, const std::vector<OutputChoice>& choices, const std::vector<VideoPlan>& plans,
            const Routing& routing, const FrameSource& source, RunContext& job);

  [[nodiscard]] std::deque<OutputEncoder>& all() { return outputs_; }

  /// Waits for the crew that writes them, and throws its failure.
  void await(ThreadGroup& threads);

  /// Reports the job as done and, unless RunOptions::on_finishing throws, names the outputs. Throws Error.
  Report commit(const std::string& backend, const std::vector<gpu::Placement>& placements);

 private:
  RunContext& job_;
  std::deque<OutputEncoder> outputs_;
  std::optional<PendingMasters> masters_;
};

}  // namespace stretchd::pipeline

#pragma once

#include <chrono>
#include <map>
#include <set>

#include "pipeline/core/report.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"

namespace stretchd::service::jobs {

/// Tracks which steps of a chunked job are waiting, running and done. Steps are numbered: one for each part of the
/// plan, and then one for the join, which becomes ready when all parts are done.
class ChunkedJob {
 public:
  /// Parts that already have a file are done, and their frames are reported as resumed.
  explicit ChunkedJob(pipeline::jobs::chunks::ChunkPlan chunk_plan);

  [[nodiscard]] const pipeline::jobs::chunks::ChunkPlan& chunk_plan() const { return plan_; }
  [[nodiscard]] bool is_join(std::size_t step) const { return step == plan_.parts.size(); }

  /// How many steps could start now.
  [[nodiscard]] std::size_t ready() const { return waiting_.size(); }
  /// Marks the first ready step as running, and returns its number.
  [[nodiscard]] std::size_t start();
  void set_progress(std::size_t step, const pipeline::Progress& progress);
  void finish(std::size_t part, pipeline::jobs::chunks::PartFile file);
  /// Makes a part ready again after its task was lost or stopped.
  void requeue_part(std::size_t part);
  /// Returns how often the part has now lost its worker.
  int count_fault(std::size_t part) { return ++faults_[part]; }

  /// The progress of the whole job.
  [[nodiscard]] pipeline::Progress progress() const;

 private:
  void queue_join_if_ready();

  pipeline::jobs::chunks::ChunkPlan plan_;
  std::set<std::size_t> waiting_;
  std::map<std::size_t, std::int64_t> running_;  ///< For each running step, the frames that it has written.
  std::map<std::size_t, int> faults_;
  std::int64_t expected_frames_ = 0;
  std::int64_t finished_frames_ = 0;
  std::int64_t resumed_frames_ = 0;
  std::int64_t frames_at_start_ = 0;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  bool joined_ = false;
};

}  // namespace stretchd::service::jobs

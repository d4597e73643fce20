#pragma once

#include <chrono>
#include <map>
#include <set>

#include "pipeline/chunks/cut.hpp"
#include "pipeline/run.hpp"

namespace stretchd::service::jobs {

/// Which steps of a job that was cut are done, running and still to be handed out. A step is the number of a part;
/// the number after the last is the join.
class ChunkedJob {
 public:
  /// The parts that have a file count as resumed.
  explicit ChunkedJob(pipeline::Cut chunk_plan);

  [[nodiscard]] const pipeline::Cut& chunk_plan() const { return plan_; }
  [[nodiscard]] bool is_join(std::size_t step) const { return step == plan_.parts.size(); }

  /// How many steps could start now.
  [[nodiscard]] std::size_t ready() const { return waiting_.size(); }
  /// Starts the first of those.
  [[nodiscard]] std::size_t start();
  void set_progress(std::size_t step, const pipeline::Progress& progress);
  void finish(std::size_t part, pipeline::PartFile file);
  /// The part must be made again.
  void requeue_part(std::size_t part);
  /// Returns how often the part has now lost its worker.
  int count_fault(std::size_t part) { return ++faults_[part]; }

  /// Of the whole job.
  [[nodiscard]] pipeline::Progress progress() const;

 private:
  void queue_join_if_ready();

  pipeline::Cut plan_;
  std::set<std::size_t> waiting_;
  std::map<std::size_t, std::int64_t> running_;  ///< With the frames that each has written.
  std::map<std::size_t, int> faults_;
  std::int64_t expected_frames_ = 0;
  std::int64_t finished_frames_ = 0;
  std::int64_t resumed_frames_ = 0;
  std::int64_t frames_at_start_ = 0;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  bool joined_ = false;
};

}  // namespace stretchd::service::jobs

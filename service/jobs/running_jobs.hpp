#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "service/jobs/active_jobs.hpp"
#include "service/jobs/chunked_job.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::jobs {

/// One task of a job, handed to a worker. Its holder must `finish_task` it.
struct Assignment {
  JobRecordPtr record;
  std::stop_token stop;
  std::string run_id;
  std::string step;                       ///< For Task::step.
  std::optional<std::size_t> step_index;  ///< The step's, in a CutJob.
  bool is_part = false;
};

/// The run id of the join in a job's latest attempt.
[[nodiscard]] std::string join_run_id(const store::JobRecord& record);

/// What ends an attempt at a job.
struct AttemptEnd {
  workers::Outcome outcome;
  std::optional<pipeline::Setback> restart;
};

/// The jobs that are running, and the tasks of each. Any thread may call it, and no call waits for a disk.
class RunningJobs {
 public:
  /// Progress is posted on `active_jobs`.
  explicit RunningJobs(ActiveJobs& active_jobs) : active_jobs_(active_jobs) {}

  /// Adds a job, with its first task running.
  [[nodiscard]] std::stop_token begin(const store::JobRecord& record);
  /// Starts a step of a job that was cut, unless none is ready or the `queued` job, if any, comes before them all.
  /// The highest priority comes first, then the job with the fewest running tasks, then the oldest.
  [[nodiscard]] std::optional<Assignment> take_step(const store::JobRecord* queued);

  [[nodiscard]] std::size_t ready_steps() const;
  [[nodiscard]] std::size_t running_tasks(store::JobKind kind) const;
  /// Waits up to `time` for `condition`, which is given the number of ready steps. It is asked again after `wake`.
  bool await(std::chrono::milliseconds time, const std::stop_token& stop,
             const std::function<bool(std::size_t)>& condition) const;
  void wake() const;

  // For the holder of a lease.
  void set_progress(const Assignment& assignment, const pipeline::Progress& progress);
  void set_chunk_plan(const Assignment& assignment, pipeline::Cut chunk_plan);
  /// Returns what is wrong if the part does not fit its neighbours.
  [[nodiscard]] std::optional<pipeline::Setback> finish_part(const Assignment& assignment, pipeline::PartFile file);
  /// Returns how often the part has now lost its worker.
  [[nodiscard]] int count_fault(const Assignment& assignment);
  void requeue_part(const Assignment& assignment);
  /// Ends the task. An `attempt_end` stops the job's other tasks. The last of them gets the first ending back, and its
  /// holder must then conclude the attempt.
  [[nodiscard]] std::optional<AttemptEnd> release(const Assignment& assignment, std::optional<AttemptEnd> attempt_end);

  enum class StopResult {
    not_running,
    stopping,
    stopped,  ///< It had no task running, so the caller must conclude the attempt.
  };
  StopResult cancel(const std::string& id);
  /// Stops every job, and returns those for which that is `stopped`.
  [[nodiscard]] std::vector<std::string> interrupt();
  [[nodiscard]] bool canceled(const std::string& id) const;
  /// For an attempt that is concluded. Returns whether the job was canceled.
  bool erase(const std::string& id);

 private:
  struct Run {
    int priority = 0;
    std::int64_t sequence = 0;
    store::JobKind kind = store::JobKind::file;
    int tasks = 1;
    std::stop_source stop;
    bool canceled = false;
    std::optional<ChunkedJob> chunked;
    std::optional<AttemptEnd> attempt_end;

    [[nodiscard]] std::size_t ready() const { return chunked && !stop.stop_requested() ? chunked->ready() : 0; }
  };

  [[nodiscard]] std::size_t count_ready() const;
  ChunkedJob& chunked_job_of(const Assignment& assignment) { return runs_.at(assignment.record->id).chunked.value(); }

  ActiveJobs& active_jobs_;
  mutable std::mutex mutex_;
  mutable std::condition_variable_any changed_;
  std::map<std::string, Run> runs_;
};

}  // namespace stretchd::service::jobs

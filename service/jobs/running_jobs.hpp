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

/// One task of a job, as handed to a worker. Its holder must pass it to Scheduler::finish_task.
struct Assignment {
  JobRecordPtr record;
  std::stop_token stop;
  std::string run_id;
  std::string step;                       ///< For Task::step.
  std::optional<std::size_t> step_index;  ///< The step's number in its ChunkedJob. Absent for a job's first task.
  bool is_part = false;
};

/// The run id of the join in a job's latest attempt.
[[nodiscard]] std::string join_run_id(const store::JobRecord& record);

/// Why an attempt at a job ended: a task's outcome, or a request to restart the job.
struct AttemptEnd {
  workers::Outcome outcome;
  std::optional<pipeline::jobs::file::RestartRequest> restart;
};

/// The running jobs and their tasks. Thread-safe, and no call waits for the disk.
class RunningJobs {
 public:
  /// Progress is published in `active_jobs`.
  explicit RunningJobs(ActiveJobs& active_jobs) : active_jobs_(active_jobs) {}

  /// Adds a job, with its first task running.
  [[nodiscard]] std::stop_token begin(const store::JobRecord& record);
  /// Starts the most urgent ready step of any chunked job. Returns nothing if no step is ready, or if the job `queued`
  /// (which may be null) is more urgent. Jobs are ranked by highest priority, then fewest running tasks, then age.
  [[nodiscard]] std::optional<Assignment> take_step(const store::JobRecord* queued);

  [[nodiscard]] std::size_t ready_steps() const;
  [[nodiscard]] std::size_t running_tasks(store::JobKind kind) const;
  /// Waits up to `time` for `condition`, which is given the number of ready steps. `wake` makes it check again.
  bool await(std::chrono::milliseconds time, const std::stop_token& stop,
             const std::function<bool(std::size_t)>& condition) const;
  void wake() const;

  // The following are for the holder of an Assignment.
  void set_progress(const Assignment& assignment, const pipeline::Progress& progress);
  void set_chunk_plan(const Assignment& assignment, pipeline::jobs::chunks::ChunkPlan chunk_plan);
  /// Marks a part as done. Returns a restart request if its seam with a neighbouring chunk does not match.
  [[nodiscard]] std::optional<pipeline::jobs::file::RestartRequest> finish_part(const Assignment& assignment,
                                                                                pipeline::jobs::chunks::PartFile file);
  /// Returns how often the part has now lost its worker.
  [[nodiscard]] int count_fault(const Assignment& assignment);
  void requeue_part(const Assignment& assignment);
  /// Ends the task. If `attempt_end` is given, the job's other tasks are told to stop. When the last task of a stopped
  /// job is released, this returns the first AttemptEnd that was given, and the caller must end the attempt.
  [[nodiscard]] std::optional<AttemptEnd> release(const Assignment& assignment, std::optional<AttemptEnd> attempt_end);

  enum class StopResult {
    not_running,
    stopping,
    stopped,  ///< No task was running, so the caller must end the attempt.
  };
  StopResult cancel(const std::string& id);
  /// Tells every job to stop. Returns the ids of those with no running task, whose attempts the caller must end.
  [[nodiscard]] std::vector<std::string> interrupt();
  [[nodiscard]] bool canceled(const std::string& id) const;
  /// Removes a job whose attempt has ended, and returns whether it was canceled.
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

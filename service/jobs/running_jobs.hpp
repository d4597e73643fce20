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

/// What has been decided about a running job from outside its tasks.
struct RunStatus {
  bool canceled = false;
  bool timed_out = false;
  double run_seconds = 0;  ///< Including its earlier attempts.

  [[nodiscard]] bool must_end() const { return canceled || timed_out; }
};

/// The running jobs and their tasks. Thread-safe, and no call waits for the disk.
class RunningJobs {
 public:
  using Clock = std::chrono::steady_clock;

  /// Progress is published in `active_jobs`.
  explicit RunningJobs(ActiveJobs& active_jobs) : active_jobs_(active_jobs) {}

  /// Adds a job, with its first task running. It may run for `timeout_seconds` in all.
  [[nodiscard]] std::stop_token begin(const store::JobRecord& record, double timeout_seconds, Clock::time_point now);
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
  /// Adds the time up to `now` to each job's run time, except to that of file jobs if `paused`, and tells the jobs that
  /// are past their timeout to stop. Returns the ids of those with no running task, as `interrupt` does.
  [[nodiscard]] std::vector<std::string> charge_time(Clock::time_point now, bool paused);
  [[nodiscard]] RunStatus status(const std::string& id) const;
  /// Removes a job whose attempt has ended.
  RunStatus erase(const std::string& id);
  /// The same for a job that is to be queued again, whose run time it notes in `record`. If the job must end instead,
  /// this does nothing and returns false.
  [[nodiscard]] bool erase_unless_ending(store::JobRecord& record);

 private:
  struct Run {
    int priority = 0;
    std::int64_t sequence = 0;
    store::JobKind kind = store::JobKind::file;
    double timeout_seconds = 0;
    Clock::time_point charged_until;
    RunStatus status;
    int tasks = 1;
    int requeued_parts = 0;
    std::stop_source stop;
    std::optional<ChunkedJob> chunked;
    std::optional<AttemptEnd> attempt_end;

    [[nodiscard]] std::size_t ready() const { return chunked && !stop.stop_requested() ? chunked->ready() : 0; }
    /// Returns whether this call stopped a job that has no running task.
    [[nodiscard]] bool request_stop() { return stop.request_stop() && tasks == 0; }
  };

  [[nodiscard]] std::size_t count_ready() const;
  ChunkedJob& chunked_job_of(const Assignment& assignment) { return runs_.at(assignment.record->id).chunked.value(); }

  ActiveJobs& active_jobs_;
  mutable std::mutex mutex_;
  mutable std::condition_variable_any changed_;
  std::map<std::string, Run> runs_;
};

}  // namespace stretchd::service::jobs

#pragma once

#include <atomic>
#include <functional>
#include <limits>
#include <optional>
#include <stop_token>
#include <string>

#include "service/jobs/cleanup.hpp"
#include "service/jobs/job_writer.hpp"
#include "service/jobs/running_jobs.hpp"

namespace stretchd::service::jobs {

/// A job fails when it, or any one of its parts, has lost this many workers. For a live job they must be in quick
/// succession.
inline constexpr int kMaxFaults = 3;

struct ChunkingOptions {
  double chunk_seconds = 0;  ///< The longest duration of a chunk. With 0, no job is split.
  /// The number of workers that a job which starts now should be split for.
  std::function<int()> workers = [] { return 1; };
};

struct SchedulerOptions {
  pipeline::Access access;
  ChunkingOptions chunking;
  double job_timeout_seconds = std::numeric_limits<double>::infinity();  ///< For file jobs.
  double max_duration_seconds = config::kDefaultMaxDurationSeconds;
  /// How long the media folder may take to answer before it counts as hung.
  std::chrono::milliseconds media_patience = MediaWatchdog::kUsualPatience;
};

/// Takes accepted jobs to their end: it chooses the next task, and decides from each task's outcome whether the job
/// goes on, is retried or ends. Thread-safe.
///
/// A job's first task either transcodes it whole or returns a chunk plan. In the second case there follows one task
/// for each part, and then one that joins the parts.
class Scheduler {
 public:
  /// Loads the jobs that have not ended. Those that were running when the last daemon died are completed from their
  /// commit record, or queued again.
  Scheduler(store::Store& store, ActiveJobs& active_jobs, JobWriter& writer, Troubles& troubles,
            telemetry::Metrics& metrics, SchedulerOptions options);

  /// How many tasks could start now, counting both queued jobs and the steps of chunked jobs.
  [[nodiscard]] std::size_t ready(store::JobKind kind) const;
  /// Waits up to `time` for such a task, and returns whether there is one.
  bool await_ready(store::JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const;
  /// Wakes the callers of `await_ready`. Call it after queueing a job.
  void wake() const { running_.wake(); }
  [[nodiscard]] std::size_t running_tasks(store::JobKind kind) const { return running_.running_tasks(kind); }

  /// Starts the next task, if there is one. The caller must pass it to `finish_task`.
  [[nodiscard]] std::optional<Assignment> take(store::JobKind kind);
  void set_progress(const Assignment& assignment, const pipeline::Progress& progress);
  /// Saves the commit record of a job's outputs, waiting for as long as the database refuses it. Returns false if the
  /// task was stopped, in which case the outputs must not be committed.
  [[nodiscard]] bool begin_commit(const Assignment& assignment, const std::string& commit_record);
  /// Ends the task. If it was the last of its attempt, the job ends or is queued again.
  void finish_task(const Assignment& assignment, workers::Outcome outcome);

  /// Ends a queued job, tells a running one to stop, and leaves any other alone. Throws Error.
  void cancel(const std::string& id);
  /// Stops the jobs that have run for longer than their timeout by `now`. Call it about once a second.
  void enforce_timeouts(RunningJobs::Clock::time_point now);
  /// No job is started after this. Running jobs continue, including the parts that they have not yet started.
  void close() { closed_ = true; }
  [[nodiscard]] bool closed() const { return closed_; }
  /// Stops the running jobs, which go back into the queue.
  void interrupt();

  [[nodiscard]] const SchedulerOptions& options() const { return options_; }
  [[nodiscard]] MediaWatchdog& media() { return media_; }

 private:
  void load_jobs(store::JobState state);
  [[nodiscard]] std::size_t startable(store::JobKind kind, std::size_t ready_steps) const;
  [[nodiscard]] double timeout_of(const store::JobRecord& record) const;
  [[nodiscard]] std::optional<Assignment> start(const store::JobRecord& queued);
  void hold_recordings(const std::string& id, const pipeline::Report& report);
  [[nodiscard]] bool save_patiently(const std::function<void()>& save, const std::stop_token& stop);
  [[nodiscard]] std::optional<AttemptEnd> handle_step_result(const Assignment& assignment, const std::string& result);
  [[nodiscard]] std::optional<AttemptEnd> retry_part(const Assignment& assignment, workers::Outcome outcome);
  [[nodiscard]] bool failed_for_full_database_disk(const workers::Outcome& outcome) const;
  void end_attempt(const std::string& id, AttemptEnd attempt_end);
  void requeue(store::JobRecord record, const workers::Outcome& outcome);

  store::Store& store_;
  ActiveJobs& active_jobs_;
  JobWriter& writer_;
  Troubles& troubles_;
  telemetry::Metrics& metrics_;
  SchedulerOptions options_;
  std::atomic<bool> closed_ = false;
  std::atomic<bool> interrupted_ = false;
  RunningJobs running_{active_jobs_};
  ChunkStore chunks_{store_, options_.access};
  Cleanup cleanup_{media_, chunks_, options_.access};
  /// It comes last, because its destructor waits for work that uses the members above.
  MediaWatchdog media_{options_.access.media_root.value_or("."), options_.media_patience,
                       [this](const std::string& problem) { troubles_.set(Trouble::media, problem); }};
};

}  // namespace stretchd::service::jobs

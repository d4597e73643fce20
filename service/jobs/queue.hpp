#pragma once

#include <atomic>
#include <functional>
#include <limits>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "service/jobs/active_jobs.hpp"
#include "service/jobs/chunk_store.hpp"
#include "service/jobs/running_jobs.hpp"
#include "service/store/store.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::jobs {

inline constexpr ErrorKind kJobNotFound{"job_not_found", "There is no such job", 404, false};
inline constexpr ErrorKind kJobNotEnded{"job_not_ended", "The job has not ended", 409, false};
inline constexpr ErrorKind kKeyReused{"idempotency_key_reused", "The key belongs to another job", 422, true};
inline constexpr ErrorKind kQueueFull{"queue_full", "The queue is full", 429, false};
inline constexpr ErrorKind kShuttingDown{"shutting_down", "The daemon is shutting down", 503, false};

/// A job fails when it, or any one of its parts, has lost this many workers. For a live job they must be in quick
/// succession.
inline constexpr int kMaxFaults = 3;

struct QueueOptions {
  pipeline::Access access;
  std::int64_t max_pixels = std::numeric_limits<std::int64_t>::max();
  std::size_t max_queued = 0;
  std::chrono::duration<double> retention{0};
  std::function<void()> on_delivery;  ///< A webhook was added to the store.
  double chunk_seconds = 0;           ///< The most footage in a chunk; 0 runs every job whole.
  /// How many workers the chunks of a job that starts now should keep busy to its end.
  std::function<int()> workers = [] { return 1; };
};

/// The life of every job. Changes happen one at a time, each saved in the store before the board shows it, so reads
/// never wait for a write. Any thread may call it.
class Queue {
 public:
  /// Loads the jobs that have not ended, and settles those that a dead daemon was running.
  Queue(store::Store& store, ActiveJobs& active_jobs, telemetry::Metrics& metrics, QueueOptions options);

  struct Submitted {
    store::JobRecord record;
    bool replayed = false;  ///< The key had been used for the same document, and this is the job that it made.
  };
  /// Checks the job's paths and hosts, and returns once it is durable. The key may be empty. Throws Error.
  Submitted submit(const config::Job& job, const std::string& idempotency_key);
  /// Ends a queued job, tells a running one to stop, and leaves any other alone.
  void cancel(const std::string& id);
  /// Forgets an ended job. Throws kJobNotFound or kJobNotEnded.
  void remove(const std::string& id);

  /// Reads the store unless the job is on the board. Throws kJobNotFound.
  [[nodiscard]] std::shared_ptr<Watch> watch(const std::string& id, std::function<void()> wake);
  [[nodiscard]] std::vector<store::JobRecord> list(const store::JobFilter& filter);

  /// How many tasks could start now: jobs, and steps of jobs that were cut.
  [[nodiscard]] std::size_t ready(store::JobKind kind) const;
  /// Waits up to `time` for such a task, and returns whether there is one.
  bool await_ready(store::JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const;
  [[nodiscard]] std::size_t running_tasks(store::JobKind kind) const { return running_.running_tasks(kind); }

  /// Starts the next task, if there is one.
  [[nodiscard]] std::optional<Assignment> take(store::JobKind kind);
  void set_progress(const Assignment& assignment, const pipeline::Progress& progress) {
    running_.set_progress(assignment, progress);
  }
  /// Records the receipt of a job's outputs. False if they must not take their names. Throws Error.
  [[nodiscard]] bool begin_commit(const std::string& id, const std::string& commit_record);
  /// Ends the task. With its last, a job ends or is queued again.
  void finish_task(const Assignment& assignment, workers::Outcome outcome);

  /// No job is accepted or started after this. Those that are running go on.
  void close() { closed_ = true; }
  [[nodiscard]] bool closed() const { return closed_; }
  /// Stops the running jobs, which go back into the queue.
  void interrupt();

  /// Prunes old jobs, and saves what the store could not take before. To be called about once a second.
  void run_maintenance();

 private:
  struct Unsaved {
    store::JobRecord record;
    std::optional<store::Delivery> delivery;
  };
  std::optional<store::JobRecord> replay(const store::JobRecord& wanted);
  [[nodiscard]] std::size_t startable(store::JobKind kind) const { return closed_ ? 0 : active_jobs_.queued(kind); }
  [[nodiscard]] Assignment start(store::JobRecord record);
  [[nodiscard]] std::optional<AttemptEnd> handle_step_result(const Assignment& assignment, const std::string& result);
  [[nodiscard]] std::optional<AttemptEnd> retry_part(const Assignment& assignment, workers::Outcome outcome);
  void end_attempt(const std::string& id, AttemptEnd attempt_end);
  void end(store::JobRecord record, store::JobState state);
  void save(const Unsaved& change, store::Survives survives);
  void save_or_defer(const Unsaved& change, store::Survives survives);

  store::Store& store_;
  ActiveJobs& active_jobs_;
  telemetry::Metrics& metrics_;
  QueueOptions options_;
  std::atomic<bool> closed_ = false;
  std::mutex change_mutex_;                 ///< Held through each change, and taken before any lock of `running_`.
  std::map<std::string, Unsaved> unsaved_;  ///< Under `change_mutex_`.
  RunningJobs running_{active_jobs_};
  ChunkStore chunks_{store_, options_.access};
};

}  // namespace stretchd::service::jobs

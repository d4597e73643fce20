#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "service/jobs/active_jobs.hpp"
#include "service/jobs/job_writer.hpp"
#include "service/jobs/scheduler.hpp"
#include "service/store/store.hpp"

namespace stretchd::service::jobs {

inline constexpr ErrorKind kJobNotFound{"job_not_found", "There is no such job", 404, false};
inline constexpr ErrorKind kJobNotEnded{"job_not_ended", "The job has not ended", 409, false, true};
inline constexpr ErrorKind kKeyReused{"idempotency_key_reused", "The key belongs to another job", 422, true};
inline constexpr ErrorKind kQueueFull{"queue_full", "The queue is full", 429, false, true};
inline constexpr ErrorKind kQueuePaused{"queue_paused", "The machine's trouble holds up the queue", 503, false, true};
inline constexpr ErrorKind kFileInUse{"file_in_use", "A job is writing the file", 409, false, true};
inline constexpr ErrorKind kShuttingDown{"shutting_down", "The daemon is shutting down", 503, false, true};

struct QueueOptions {
  SchedulerOptions scheduler;
  std::int64_t max_pixels = std::numeric_limits<std::int64_t>::max();
  std::size_t max_queued = 0;
  std::chrono::duration<double> retention{0};
  std::function<void()> on_delivery;  ///< Called after a webhook has been added to the store.
};

/// The job queue as clients see it: it accepts, finds, lists, cancels and deletes jobs. Its Scheduler runs them.
/// Thread-safe.
class Queue {
 public:
  /// Loads the jobs that have not ended, and recovers those that were running when the last daemon died.
  Queue(store::Store& store, ActiveJobs& active_jobs, telemetry::Metrics& metrics, QueueOptions options);

  struct Submitted {
    store::JobRecord record;
    bool replayed = false;  ///< The idempotency key was used before, and `record` is the job that it made.
  };
  /// Validates the job's paths and hosts, and returns once the job is safely on disk. The key may be empty. Throws
  /// Error.
  Submitted submit(const config::Job& job, const std::string& idempotency_key);
  /// Ends a queued job, tells a running one to stop, and leaves any other alone.
  void cancel(const std::string& id) { scheduler_.cancel(id); }
  /// Deletes the record of a job that has ended. Throws kJobNotFound or kJobNotEnded.
  void remove(const std::string& id);

  /// Subscribes to a job. Reads the database unless the job is running. Throws kJobNotFound.
  [[nodiscard]] std::shared_ptr<Watch> watch(const std::string& id, std::function<void()> wake);
  [[nodiscard]] store::JobPage list(const store::JobFilter& filter);

  /// Keeps the jobs that write the file at `path` from starting, for as long as the result lives. Throws kFileInUse if
  /// one is running.
  [[nodiscard]] std::shared_ptr<void> reserve_for_upload(const std::string& path);

  /// No job is accepted or started after this. Running jobs continue.
  void close() { scheduler_.close(); }
  [[nodiscard]] bool closed() const { return scheduler_.closed(); }

  /// Checks the media folder and the database, enforces timeouts, and prunes jobs that are past their retention. Call
  /// it about once a second. Throws Error.
  void run_maintenance();

  /// What holds up the queue, as a sentence. Empty if nothing does. It never waits.
  [[nodiscard]] std::string trouble() const;

  [[nodiscard]] Troubles& troubles() { return troubles_; }
  [[nodiscard]] MediaWatchdog& media() { return scheduler_.media(); }
  [[nodiscard]] Scheduler& scheduler() { return scheduler_; }

 private:
  void check_limits(const config::Job& job) const;
  void check_files(const config::Job& job, store::JobRecord& record);
  std::optional<store::JobRecord> replay(const store::JobRecord& wanted);

  store::Store& store_;
  ActiveJobs& active_jobs_;
  telemetry::Metrics& metrics_;
  QueueOptions options_;
  Troubles troubles_{metrics_};
  JobWriter writer_{store_, active_jobs_, troubles_, metrics_, options_.on_delivery};
  Scheduler scheduler_{store_, active_jobs_, writer_, troubles_, metrics_, options_.scheduler};
};

}  // namespace stretchd::service::jobs

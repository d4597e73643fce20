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

namespace stretchd::service {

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
  Queue(Store& store, Board& board, Metrics& metrics, QueueOptions options);

  struct Submitted {
    Record record;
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
  [[nodiscard]] std::vector<Record> list(const JobFilter& filter);

  /// How many tasks could start now: jobs, and steps of jobs that were cut.
  [[nodiscard]] std::size_t ready(JobKind kind) const;
  /// Waits up to `time` for such a task, and returns whether there is one.
  bool await_ready(JobKind kind, std::chrono::milliseconds time, const std::stop_token& stop) const;
  [[nodiscard]] std::size_t running_tasks(JobKind kind) const { return runs_.running_tasks(kind); }

  /// Starts the next task, if there is one.
  [[nodiscard]] std::optional<Lease> take(JobKind kind);
  void note_progress(const Lease& lease, const pipeline::Progress& progress) { runs_.note_progress(lease, progress); }
  /// Records the receipt of a job's outputs. False if they must not take their names. Throws Error.
  [[nodiscard]] bool begin_finishing(const std::string& id, const std::string& receipt);
  /// Ends the task. With its last, a job ends or is queued again.
  void settle(const Lease& lease, Outcome outcome);

  /// No job is accepted or started after this. Those that are running go on.
  void close() { closed_ = true; }
  [[nodiscard]] bool closed() const { return closed_; }
  /// Stops the running jobs, which go back into the queue.
  void interrupt();

  /// Prunes old jobs, and saves what the store could not take before. To be called about once a second.
  void tidy();

 private:
  struct Unsaved {
    Record record;
    std::optional<Delivery> delivery;
  };
  std::optional<Record> replay(const Record& wanted);
  [[nodiscard]] std::size_t startable(JobKind kind) const { return closed_ ? 0 : board_.queued(kind); }
  [[nodiscard]] Lease start(Record record);
  [[nodiscard]] std::optional<Ending> absorb_result(const Lease& lease, const std::string& result);
  [[nodiscard]] std::optional<Ending> retry_part(const Lease& lease, Outcome outcome);
  void conclude(const std::string& id, Ending ending);
  void end(Record record, JobState state);
  void save(const Unsaved& change, Survives survives);
  void save_or_defer(const Unsaved& change, Survives survives);

  Store& store_;
  Board& board_;
  Metrics& metrics_;
  QueueOptions options_;
  std::atomic<bool> closed_ = false;
  std::mutex change_mutex_;                 ///< Held through each change, and taken before any lock of `runs_`.
  std::map<std::string, Unsaved> unsaved_;  ///< Under `change_mutex_`.
  Runs runs_{board_};
  CutKeeper cuts_{store_, options_.access};
};

}  // namespace stretchd::service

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

#include "service/jobs/board.hpp"
#include "service/store/store.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service {

inline constexpr ErrorKind kJobNotFound{"job_not_found", "There is no such job", 404, false};
inline constexpr ErrorKind kJobNotEnded{"job_not_ended", "The job has not ended", 409, false};
inline constexpr ErrorKind kKeyReused{"idempotency_key_reused", "The key belongs to another job", 422, true};
inline constexpr ErrorKind kQueueFull{"queue_full", "The queue is full", 429, false};
inline constexpr ErrorKind kShuttingDown{"shutting_down", "The daemon is shutting down", 503, false};

/// A job fails when this many of its attempts have lost their worker. For a live job they must be in quick succession.
inline constexpr int kMaxFaults = 3;

struct QueueOptions {
  pipeline::Access access;
  std::int64_t max_pixels = std::numeric_limits<std::int64_t>::max();
  std::size_t max_queued = 0;
  std::chrono::duration<double> retention{0};
  std::function<void()> on_delivery;  ///< A webhook was added to the store.
};

/// A job handed to a worker. Its holder must `settle` it.
struct Lease {
  RecordPtr record;
  std::stop_token stop;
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

  /// Starts the next job, if there is one and the queue is open.
  [[nodiscard]] std::optional<Lease> take(JobKind kind);
  /// Records the receipt of a job's outputs. False if they must not take their names. Throws Error.
  [[nodiscard]] bool begin_finishing(const std::string& id, const std::string& receipt);
  /// Ends the running job or queues it again.
  void settle(const std::string& id, Outcome outcome);

  /// No job is accepted or started after this.
  void close() { closed_ = true; }
  [[nodiscard]] bool closed() const { return closed_; }
  /// Stops the running jobs, which go back into the queue.
  void interrupt();

  /// Prunes old jobs, and saves what the store could not take before. To be called about once a second.
  void tidy();

 private:
  struct Run {
    std::stop_source stop;
    bool canceled = false;
  };
  struct Unsaved {
    Record record;
    std::optional<Delivery> delivery;
  };
  std::optional<Record> replay(const Record& wanted);
  bool request_cancel(const std::string& id);
  void end(Record record, JobState state);
  void save(const Unsaved& change, Survives survives);
  void save_or_defer(const Unsaved& change, Survives survives);

  Store& store_;
  Board& board_;
  Metrics& metrics_;
  QueueOptions options_;
  std::atomic<bool> closed_ = false;
  std::mutex change_mutex_;                 ///< Held through each change, and taken before `runs_mutex_`.
  std::map<std::string, Unsaved> unsaved_;  ///< Under `change_mutex_`.
  std::mutex runs_mutex_;
  std::map<std::string, Run> runs_;
};

}  // namespace stretchd::service

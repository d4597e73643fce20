#pragma once

#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "service/jobs/scheduler.hpp"

namespace stretchd::service::jobs {

/// How many cores to give a task when `jobs` tasks, including this one, are running or ready. At least 1.
[[nodiscard]] int share_of_cores(int cores, int workers, std::size_t jobs);

/// Runs the scheduler's tasks on workers. Each local worker has a thread here. A worker that cannot run tasks takes
/// none, and reports Trouble::worker until it can.
class Dispatcher {
 public:
  using WorkerFactory = std::function<std::unique_ptr<workers::Worker>(store::JobKind)>;

  Dispatcher(Scheduler& scheduler, ActiveJobs& active_jobs, Troubles& troubles, telemetry::Metrics& metrics,
             int workers, int live_workers, const WorkerFactory& make_worker);
  /// Closes the scheduler, stops the running jobs so that they are queued again, and ends the workers.
  ~Dispatcher();

  // The next three are for remote workers, which have their own threads. They are thread-safe.
  /// Runs the next task of a file job to its end. False if none is ready.
  bool run_next(workers::Worker& worker);
  /// How many tasks of file jobs could start now.
  [[nodiscard]] std::size_t ready() const;
  /// Waits up to `time` for such a task, and returns whether there is one.
  bool await_ready(std::chrono::milliseconds time, const std::stop_token& stop) const;

 private:
  void worker_loop(workers::Worker& worker, store::JobKind kind, int number, const std::stop_token& stop);
  [[nodiscard]] int threads_for(const Assignment& assignment) const;
  /// Returns what is wrong with the machine, if that kept the task from its end.
  std::string run(workers::Worker& worker, const Assignment& assignment);

  Scheduler& scheduler_;
  ActiveJobs& active_jobs_;
  Troubles& troubles_;
  telemetry::Metrics& metrics_;
  int workers_;
  int cores_;
  std::vector<std::jthread> threads_;
};

}  // namespace stretchd::service::jobs

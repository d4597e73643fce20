#pragma once

#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

namespace stretchd::pipeline::inline core {

/// The threads of one job. The first to fail stops the others, and its exception is the job's.
class ThreadGroup {
 public:
  /// `stop` is requested at the first failure, and by the destructor if threads are still running.
  explicit ThreadGroup(std::stop_source stop) : stop_(std::move(stop)) {}
  ~ThreadGroup();

  /// Runs `work` on a new thread that `top` and `perf` show as `name`.
  void start(const char* name, std::function<void()> work);
  /// Runs `work` on the calling thread.
  void run_here(const std::function<void()>& work);
  /// From any thread: stops all threads because their work is no longer wanted. What they throw from now on is ignored.
  void abandon();
  /// Waits for every thread, calling `meanwhile` every `interval`, then throws the first failure.
  void finish(std::chrono::milliseconds interval, const std::function<void()>& meanwhile);

 private:
  std::stop_source stop_;
  std::mutex mutex_;
  std::condition_variable ended_;
  int running_ = 0;
  bool abandoned_ = false;
  std::exception_ptr failure_;
  std::vector<std::jthread> threads_;
};

}  // namespace stretchd::pipeline::inline core

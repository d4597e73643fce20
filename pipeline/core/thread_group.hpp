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

/// The threads of one job. The first to fail stops the others, and `finish` rethrows its exception.
class ThreadGroup {
 public:
  /// `stop` is requested at the first failure, and by the destructor if threads are still running.
  explicit ThreadGroup(std::stop_source stop) : stop_(std::move(stop)) {}
  ~ThreadGroup();

  /// Runs `work` on a new thread that `top` and `perf` show as `name`.
  void start(const char* name, std::function<void()> work);
  /// Runs `work` on the calling thread, and handles its failure like that of any other thread in the group.
  void run_here(const std::function<void()>& work);
  /// Stops all threads because their work is not needed, and ignores what they throw afterwards. Any thread may call
  /// it.
  void abandon();
  /// Waits for every thread, calling `on_interval` every `interval`, then throws the first failure.
  void finish(std::chrono::milliseconds interval, const std::function<void()>& on_interval);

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

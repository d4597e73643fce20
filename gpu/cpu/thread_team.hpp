#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "gpu/cpu/job.hpp"

namespace stretchd::gpu::cpu {

/// The calling thread and some helpers, each with its own scratch. Helpers start when first needed and sleep between
/// calls. Tasks go to whoever is free, so a helper that gets no core delays nothing that it has not begun.
class ThreadTeam {
 public:
  using Task = std::function<void(int index, Scratch& scratch)>;

  explicit ThreadTeam(int size) : size_(size) {}
  ~ThreadTeam();

  [[nodiscard]] int size() const { return size_; }
  /// Runs `task` for every index below `count`, on the caller alone unless `shared`. Rethrows a task's exception.
  void run(int count, bool shared, const Task& task);

 private:
  void help();
  void work(std::unique_lock<std::mutex>& lock, Scratch& scratch);

  int size_;
  Scratch scratch_;
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable done_;
  const Task* task_ = nullptr;
  int count_ = 0;
  int begun_ = 0;
  int finished_ = 0;
  bool stopping_ = false;
  std::exception_ptr failure_;
};

}  // namespace stretchd::gpu::cpu

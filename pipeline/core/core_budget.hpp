#pragma once

#include <mutex>

namespace stretchd::pipeline::inline core {

/// The cores that one job may keep busy.
class CoreBudget {
 public:
  explicit CoreBudget(int cores) : cores_(cores) {}

  [[nodiscard]] int cores() const { return cores_; }

  /// Hold the returned lock while computing, and never while waiting for another stage. With one core, it makes the
  /// stages take turns. With more it locks nothing, and the codecs' thread counts keep the job within its budget.
  [[nodiscard]] std::unique_lock<std::mutex> lock_core() {
    return cores_ == 1 ? std::unique_lock(single_core_mutex_) : std::unique_lock<std::mutex>();
  }

 private:
  int cores_;
  std::mutex single_core_mutex_;
};

}  // namespace stretchd::pipeline::inline core

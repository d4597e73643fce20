#pragma once

#include <mutex>

namespace stretchd::pipeline::inline core {

/// The cores that one job may keep busy.
class CoreBudget {
 public:
  explicit CoreBudget(int cores) : cores_(cores) {}

  [[nodiscard]] int cores() const { return cores_; }

  /// Hold this while computing, and never while waiting for another stage. On one core the stages then take turns;
  /// on more they run freely, and the codecs' thread counts keep the job to its share.
  [[nodiscard]] std::unique_lock<std::mutex> turn() {
    return cores_ == 1 ? std::unique_lock(only_core_) : std::unique_lock<std::mutex>();
  }

 private:
  int cores_;
  std::mutex only_core_;
};

}  // namespace stretchd::pipeline::inline core

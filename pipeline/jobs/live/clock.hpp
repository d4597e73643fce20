#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>
#include <utility>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// The machine's steady clock, which paces a live job.
[[nodiscard]] inline Nanoseconds steady_now() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// False if `stop` came first.
inline bool sleep_for(Nanoseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, std::chrono::nanoseconds(time), [] { return false; });
  return !stop.stop_requested();
}

/// The pauses between attempts to reach a peer: each twice the last, up to a limit.
class Backoff {
 public:
  static constexpr Nanoseconds kFirst = 100 * kMillisecond;

  explicit Backoff(Nanoseconds longest = 5 * kSecond) : longest_(longest) {}

  [[nodiscard]] Nanoseconds next() { return std::exchange(pause_, std::min(2 * pause_, longest_)); }
  void reset() { pause_ = kFirst; }

 private:
  Nanoseconds longest_;
  Nanoseconds pause_ = kFirst;
};

}  // namespace stretchd::pipeline::jobs::live

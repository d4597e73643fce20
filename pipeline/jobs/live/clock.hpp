#pragma once

#include <algorithm>
#include <chrono>
#include <stop_token>
#include <utility>

#include "pipeline/core/sleep.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// The machine's steady clock, which paces a live job.
[[nodiscard]] inline Nanoseconds steady_now() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Returns false if `stop` was requested before the time had passed.
inline bool sleep_for(Nanoseconds time, const std::stop_token& stop) {
  return sleep_unless_stopped(std::chrono::nanoseconds(time), stop);
}

/// Exponential backoff between attempts to reach a peer: each pause is twice the previous one, up to a limit.
class Backoff {
 public:
  static constexpr Nanoseconds kFirstPause = 100 * kMillisecond;

  explicit Backoff(Nanoseconds max_pause = 5 * kSecond) : max_pause_(max_pause) {}

  [[nodiscard]] Nanoseconds next() { return std::exchange(pause_, std::min(2 * pause_, max_pause_)); }
  void reset() { pause_ = kFirstPause; }

 private:
  Nanoseconds max_pause_;
  Nanoseconds pause_ = kFirstPause;
};

}  // namespace stretchd::pipeline::jobs::live

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::plan {

/// Divides the outputs' clock, from zero, into periods. The first frame of each is a keyframe and no other is, so
/// keyframes follow from timestamps alone.
struct KeyframeGrid {
  /// How early a frame may seem through the rounding of its timestamp.
  static constexpr Nanoseconds kTolerance = kMillisecond;

  Nanoseconds interval = kSecond;
  /// Set where outputs' frame rates differ: each period then waits for a tick of this rate, on which all have a frame.
  std::optional<AVRational> shared_rate;

  [[nodiscard]] std::int64_t period_at(Nanoseconds time) const {
    return (on_shared_tick(time + kTolerance, AV_ROUND_DOWN) + (shared_rate ? kTolerance : 0)) / interval;
  }

  [[nodiscard]] Nanoseconds start_of(std::int64_t period) const {
    return on_shared_tick(period * interval - (shared_rate ? kTolerance : 0), AV_ROUND_UP);
  }

  [[nodiscard]] Nanoseconds on_shared_tick(Nanoseconds time, AVRounding rounding) const {
    if (!shared_rate) return time;
    const AVRational tick = av_inv_q(*shared_rate);
    return av_rescale_q(av_rescale_q_rnd(time, kNanosecondBase, tick, rounding), tick, kNanosecondBase);
  }
};

}  // namespace stretchd::pipeline::plan

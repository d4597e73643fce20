#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::plan {

/// Divides the output timeline, from zero, into periods of one GOP each. Only the first frame of each period is a
/// keyframe, so keyframe positions depend on timestamps alone.
struct KeyframeGrid {
  /// How much too early a frame's timestamp may be because of rounding.
  static constexpr Nanoseconds kTolerance = kMillisecond;

  Nanoseconds interval = kSecond;
  /// Set if the outputs' frame rates differ. Each period then starts on the next tick of this rate, where every output
  /// has a frame.
  std::optional<AVRational> shared_rate;

  [[nodiscard]] std::int64_t period_at(Nanoseconds time) const {
    return (round_to_shared_tick(time + kTolerance, AV_ROUND_DOWN) + (shared_rate ? kTolerance : 0)) / interval;
  }

  [[nodiscard]] Nanoseconds start_of(std::int64_t period) const {
    return round_to_shared_tick(period * interval - (shared_rate ? kTolerance : 0), AV_ROUND_UP);
  }

  [[nodiscard]] Nanoseconds round_to_shared_tick(Nanoseconds time, AVRounding rounding) const {
    if (!shared_rate) return time;
    const AVRational tick = av_inv_q(*shared_rate);
    return av_rescale_q(av_rescale_q_rnd(time, kNanosecondBase, tick, rounding), tick, kNanosecondBase);
  }
};

}  // namespace stretchd::pipeline::plan

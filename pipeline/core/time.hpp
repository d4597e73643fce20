#pragma once

extern "C" {
#include <libavutil/avutil.h>
}

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

namespace stretchd::pipeline::inline core {

/// The unit of all times between the demuxer and the encoders, including those in packets and frames. It is fine enough
/// that a timestamp converts back to its own time base unchanged.
using Nanoseconds = std::int64_t;

inline constexpr Nanoseconds kMillisecond = 1'000'000;
inline constexpr Nanoseconds kSecond = 1000 * kMillisecond;
/// About 73 years. No time is further from zero than this, so adding a few times cannot overflow.
inline constexpr Nanoseconds kForever = Nanoseconds{1} << 61;
inline constexpr AVRational kNanosecondBase{1, kSecond};
inline constexpr AVRational kMicrosecondBase{1, AV_TIME_BASE};

/// An input's packets are passed on in order of time, except that audio may come this much too late.
inline constexpr Nanoseconds kMaxAudioLag = 3 * kSecond;
/// An HLS output's video and audio may pause for this long before the gap is filled. A segment is then less than half a
/// second too long, which a playlist's target duration rounds away.
inline constexpr Nanoseconds kMaxUnfilledGap = 450 * kMillisecond;

struct Interval {
  Nanoseconds start = 0;
  Nanoseconds duration = 0;

  [[nodiscard]] Nanoseconds end() const { return start + duration; }
};

/// The times from `start` up to, but not including, `end`. The default is all of time.
struct TimeRange {
  Nanoseconds start = -kForever;
  Nanoseconds end = kForever;

  [[nodiscard]] bool contains(Nanoseconds time) const { return time >= start && time < end; }
};

/// Absent for AV_NOPTS_VALUE and for times beyond kForever.
[[nodiscard]] inline std::optional<Nanoseconds> from_ticks(std::int64_t ticks, AVRational time_base) {
  if (ticks == AV_NOPTS_VALUE) return std::nullopt;
  const Nanoseconds time = av_rescale_q(ticks, time_base, kNanosecondBase);
  if (time <= -kForever || time >= kForever) return std::nullopt;
  return time;
}

[[nodiscard]] inline std::int64_t to_ticks(Nanoseconds time, AVRational time_base) {
  return av_rescale_q(time, kNanosecondBase, time_base);
}

[[nodiscard]] inline Nanoseconds from_seconds(double seconds) {
  return std::llround(std::clamp<double>(seconds * kSecond, -kForever, kForever));
}

[[nodiscard]] inline double to_seconds(Nanoseconds time) { return static_cast<double>(time) / kSecond; }

/// The time from one frame to the next.
[[nodiscard]] inline Nanoseconds period_of(AVRational rate) { return av_rescale_q(1, av_inv_q(rate), kNanosecondBase); }

}  // namespace stretchd::pipeline::inline core

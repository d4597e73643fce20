#include "pipeline/package/segment_clock.hpp"

#include <algorithm>

namespace stretchd::pipeline::package {
namespace {

/// 0.9 s, so that a GOP of one second is a segment even at 29.97 fps.
constexpr std::int64_t kMinSegmentTicks = 81000;

double seconds_of(std::int64_t ticks) { return static_cast<double>(ticks) / kTransportTimeBase.den; }

}  // namespace

std::optional<double> SegmentClock::add_frame(Nanoseconds pts, bool keyframe) {
  const std::int64_t ticks = to_ticks(pts, kTransportTimeBase);
  if (!start_) start_ = ticks;
  const std::int64_t time = ticks - *start_;
  before_latest_ = std::max(before_latest_, std::min(time, latest_));
  latest_ = std::max(latest_, time);
  if (latest_ > before_latest_) frame_length_ = latest_ - before_latest_;
  if (!keyframe || time < kMinSegmentTicks) return std::nullopt;
  start_ = ticks;
  latest_ = before_latest_ = 0;
  return seconds_of(time);
}

std::optional<double> SegmentClock::last_length() const {
  return start_ ? std::optional(seconds_of(latest_ + frame_length_)) : std::nullopt;
}

}  // namespace stretchd::pipeline::package

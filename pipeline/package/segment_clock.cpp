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
  if (!segment_start_) segment_start_ = ticks;
  const std::int64_t time = ticks - *segment_start_;
  second_latest_pts_ = std::max(second_latest_pts_, std::min(time, latest_pts_));
  latest_pts_ = std::max(latest_pts_, time);
  if (latest_pts_ > second_latest_pts_) frame_duration_ = latest_pts_ - second_latest_pts_;
  if (!keyframe || time < kMinSegmentTicks) return std::nullopt;
  segment_start_ = ticks;
  latest_pts_ = second_latest_pts_ = 0;
  return seconds_of(time);
}

std::optional<double> SegmentClock::final_segment_seconds() const {
  return segment_start_ ? std::optional(seconds_of(latest_pts_ + frame_duration_)) : std::nullopt;
}

}  // namespace stretchd::pipeline::package

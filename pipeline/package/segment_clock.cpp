#include "pipeline/package/segment_clock.hpp"

#include <algorithm>

namespace stretchd::pipeline::package {
namespace {

/// So that a GOP of one second is a segment even at 29.97 fps.
constexpr Nanoseconds kMinSegmentLength = 900 * kMillisecond;
/// Audio comes in whole packets, so it may overhang the video by this much without being longer.
constexpr Nanoseconds kMaxAudioOverhang = 50 * kMillisecond;

}  // namespace

std::optional<double> SegmentClock::add_frame(Interval frame, bool keyframe) {
  video_end_ = std::max(video_end_, frame.end());
  if (!segment_start_) {
    segment_start_ =
        audio_start_ < frame.start - kMaxAudioOverhang ? std::max<Nanoseconds>(audio_start_, 0) : frame.start;
    return std::nullopt;
  }
  if (!keyframe || frame.start - *segment_start_ < kMinSegmentLength) return std::nullopt;
  const Nanoseconds length = frame.start - *segment_start_;
  segment_start_ = frame.start;
  return to_seconds(length);
}

void SegmentClock::add_audio(Interval packet) {
  audio_start_ = std::min(audio_start_, packet.start);
  audio_end_ = std::max(audio_end_, packet.end());
}

std::optional<double> SegmentClock::final_segment_seconds() const {
  if (!segment_start_) return std::nullopt;
  return to_seconds((audio_end_ > video_end_ + kMaxAudioOverhang ? audio_end_ : video_end_) - *segment_start_);
}

}  // namespace stretchd::pipeline::package

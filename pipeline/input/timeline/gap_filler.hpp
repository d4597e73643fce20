#pragma once

#include <optional>

#include "pipeline/core/time.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::input::timeline {

/// A black frame with the size, timing and metadata of `video`.
[[nodiscard]] VideoFrame black_frame_like(const VideoFrame& video);

/// Makes frames for the times at which a video has none: black before it begins, and repeats of the frame on screen
/// during a pause and after its end. They have FrameRole::filler, and fall on multiples of 200 ms, so their times do
/// not depend on where decoding began.
class GapFiller {
 public:
  /// `from_zero` is false for a source that begins in the middle of the outputs.
  GapFiller(AVRational frame_rate, bool from_zero);

  /// Call this with each frame of the video as it is passed on.
  void note(const VideoFrame& video);

  // These return the next filler, or nothing once the gap is filled.
  [[nodiscard]] std::optional<VideoFrame> fill_before(const VideoFrame& next);
  /// For the time after the last frame. The video lasts until `end`, or until that frame ends if that is later.
  [[nodiscard]] std::optional<VideoFrame> fill_tail(Nanoseconds end);

 private:
  [[nodiscard]] std::optional<VideoFrame> fill_until(Nanoseconds gap_end);

  Nanoseconds max_gap_;
  bool from_zero_;
  std::optional<VideoFrame> shown_;
  Nanoseconds next_time_ = 0;
};

}  // namespace stretchd::pipeline::input::timeline

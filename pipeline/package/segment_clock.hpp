#pragma once

#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {

/// Decides where HLS segments end, and how long each is. A segment ends before the first keyframe that comes at least
/// 0.9 s after its start. The lengths add up to the time from the start of the earliest stream to the end of the
/// latest.
class SegmentClock {
 public:
  /// Takes each video packet, in decoding order. If it begins a new segment, returns the length in seconds of the one
  /// that ends before it.
  [[nodiscard]] std::optional<double> add_frame(Interval frame, bool keyframe);
  void add_audio(Interval packet);

  /// The length in seconds of the current segment if no more packets follow. Absent if there has been no frame.
  [[nodiscard]] std::optional<double> final_segment_seconds() const;

 private:
  std::optional<Nanoseconds> segment_start_;
  Nanoseconds video_end_ = -kForever;
  Nanoseconds audio_start_ = kForever;
  Nanoseconds audio_end_ = -kForever;
};

}  // namespace stretchd::pipeline::package

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {

inline constexpr AVRational kTransportTimeBase{1, 90000};

/// Decides where HLS segments end, and how long each is. A segment ends before the first keyframe that comes at least
/// 0.9 s after its start.
class SegmentClock {
 public:
  /// Takes each video packet, in decoding order. If it begins a new segment, returns the length in seconds of the one
  /// that ends before it.
  [[nodiscard]] std::optional<double> add_frame(Nanoseconds pts, bool keyframe);
  /// The length in seconds of the current segment if no more frames follow. Absent if there has been no frame.
  [[nodiscard]] std::optional<double> final_segment_seconds() const;

 private:
  // All of these are in ticks of kTransportTimeBase. The two pts values are relative to `segment_start_`.
  std::optional<std::int64_t> segment_start_;
  std::int64_t latest_pts_ = 0;  ///< The highest pts in the current segment.
  std::int64_t second_latest_pts_ = 0;
  std::int64_t frame_duration_ = 3600;  ///< Assumes 25 fps until two frames have been seen.
};

}  // namespace stretchd::pipeline::package

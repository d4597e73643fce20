#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {

inline constexpr AVRational kTransportTimeBase{1, 90000};

/// Decides where HLS segments end, and how long each is. A segment lasts until the first keyframe that comes about a
/// second or more after its own.
class SegmentClock {
 public:
  /// Takes each video packet, in decoding order. If it begins a new segment, returns the length in seconds of the one
  /// that ends before it.
  [[nodiscard]] std::optional<double> add_frame(Nanoseconds pts, bool keyframe);
  /// The length in seconds of the current segment, if it is the last. Absent if no frame has come.
  [[nodiscard]] std::optional<double> last_length() const;

 private:
  // All are in ticks of kTransportTimeBase, and the next two count from `start_`.
  std::optional<std::int64_t> start_;  ///< Of the current segment.
  std::int64_t latest_ = 0;            ///< Of the frame that is shown last.
  std::int64_t before_latest_ = 0;
  std::int64_t frame_length_ = 3600;  ///< That of 25 fps, until two frames tell.
};

}  // namespace stretchd::pipeline::package

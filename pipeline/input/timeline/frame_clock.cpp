#include "pipeline/input/timeline/frame_clock.hpp"

#include <algorithm>

namespace stretchd::pipeline::input::timeline {

Interval FrameClock::next(std::optional<Nanoseconds> timestamp, Nanoseconds duration) {
  Interval frame{timestamp.value_or(0), duration > 0 ? duration : period_of(rate_)};
  const bool advances = timestamp && last_timestamp_ && *timestamp > *last_timestamp_;
  const bool valid = last_frame_ && timestamp && *timestamp > last_frame_->start;
  if (last_frame_ && !valid) {
    // If the input's timestamps are advancing, take short steps so that they can catch up. If they are stuck, step by a
    // whole frame.
    const int steps_per_frame = advances ? 4 : timestamp && last_was_valid_ ? 2 : 1;
    frame.start =
        std::min(kForever, last_frame_->start + std::max<Nanoseconds>(1, last_frame_->duration / steps_per_frame));
    if (timestamp) ++repaired_;
  }
  if (timestamp) last_timestamp_ = timestamp;
  last_was_valid_ = valid;
  last_frame_ = frame;
  return frame;
}

}  // namespace stretchd::pipeline::input::timeline

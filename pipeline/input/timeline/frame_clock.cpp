#include "pipeline/input/timeline/frame_clock.hpp"

#include <algorithm>

namespace stretchd::pipeline::input::timeline {

Interval FrameClock::next(std::optional<Nanoseconds> timestamp, Nanoseconds duration) {
  Interval frame{timestamp.value_or(0), duration > 0 ? duration : period_of(rate_)};
  const bool advances = timestamp && last_timestamp_ && *timestamp > *last_timestamp_;
  const bool good = last_ && timestamp && *timestamp > last_->start;
  if (last_ && !good) {
    // While the input's clock runs, short steps let it catch up again. While it stands, ours runs at full speed.
    const int steps_to_a_frame = advances ? 4 : timestamp && last_was_good_ ? 2 : 1;
    frame.start = std::min(kForever, last_->start + std::max<Nanoseconds>(1, last_->duration / steps_to_a_frame));
    if (timestamp) ++repaired_;
  }
  if (timestamp) last_timestamp_ = timestamp;
  last_was_good_ = good;
  last_ = frame;
  return frame;
}

}  // namespace stretchd::pipeline::input::timeline

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

/// Gives decoded frames strictly increasing times. A valid timestamp is never changed; a missing, repeated or backward
/// one is replaced.
class FrameClock {
 public:
  explicit FrameClock(AVRational nominal_rate) : rate_(nominal_rate) {}

  void set_rate(AVRational nominal_rate) { rate_ = nominal_rate; }

  /// Returns the start and duration of the next frame. Pass 0 for `duration` if it is unknown.
  [[nodiscard]] Interval next(std::optional<Nanoseconds> timestamp, Nanoseconds duration);

  /// How many frames had a timestamp that could not be used.
  [[nodiscard]] std::int64_t repaired() const { return repaired_; }

 private:
  AVRational rate_;
  std::optional<Interval> last_frame_;
  std::optional<Nanoseconds> last_timestamp_;
  bool last_was_valid_ = false;
  std::int64_t repaired_ = 0;
};

}  // namespace stretchd::pipeline::input::timeline

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// Chooses when an input is played: as early as lets all of it arrive in time. A late packet lengthens the delay at
/// once, and delay that has not been needed for a while is shed. This also absorbs the drift between two clocks.
class JitterBuffer {
 public:
  /// Kept in hand beyond the worst arrival, for decoding and for jitter not yet seen.
  static constexpr Nanoseconds kMargin = 60 * kMillisecond;

  /// `may_shed` is false for an input that arrives as fast as it is asked for, such as a file or a playlist.
  explicit JitterBuffer(bool may_shed = false) : may_shed_(may_shed) {}

  /// What is stamped `time` was there at `now`.
  void note(Nanoseconds time, Nanoseconds now);

  /// The input has begun anew at `now`, so what it needed before says little.
  void settle_again(Nanoseconds now);

  /// Added to a timestamp, it gives the moment to play. Zero before the first `note`.
  [[nodiscard]] Nanoseconds offset() const { return offset_.value_or(0); }

 private:
  void begin_period(Nanoseconds now, Nanoseconds length);

  bool may_shed_;
  std::optional<Nanoseconds> offset_;
  Nanoseconds furthest_time_ = 0;
  Nanoseconds last_arrival_ = 0;
  Nanoseconds period_end_ = 0;
  Nanoseconds period_length_ = 0;
  Nanoseconds worst_need_ = 0;  ///< The least offset that would have done for this period.
};

}  // namespace stretchd::pipeline::jobs::live

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::jobs::live {

/// Chooses the playout delay of a live input: the smallest at which every packet arrives in time. A late packet
/// increases the delay at once, and the delay shrinks again when it has not been needed for a while. This also absorbs
/// drift between the publisher's clock and this machine's. The packets themselves are queued elsewhere.
class JitterBuffer {
 public:
  /// Added to the largest delay seen, to allow for decoding and for jitter not yet seen.
  static constexpr Nanoseconds kMargin = 60 * kMillisecond;

  /// `may_shrink` lets the delay decrease. It is false for an input that arrives as fast as it is read, such as a file
  /// or a playlist.
  explicit JitterBuffer(bool may_shrink = false) : may_shrink_(may_shrink) {}

  /// Records that the data with timestamp `time` had arrived at the steady-clock time `now`.
  void note(Nanoseconds time, Nanoseconds now);

  /// Starts a new, short measurement window. Call it when the input restarts, which makes earlier delays irrelevant.
  void restart_measurement(Nanoseconds now);

  /// Added to a timestamp, it gives the steady-clock time at which to play it. Zero before the first `note`.
  [[nodiscard]] Nanoseconds offset() const { return offset_.value_or(0); }

 private:
  void begin_window(Nanoseconds now, Nanoseconds length);

  bool may_shrink_;
  std::optional<Nanoseconds> offset_;
  Nanoseconds max_timestamp_ = 0;
  Nanoseconds last_arrival_ = 0;
  Nanoseconds window_end_ = 0;
  Nanoseconds window_length_ = 0;
  Nanoseconds max_needed_offset_ = 0;  ///< The smallest offset at which nothing in this window would have been late.
};

}  // namespace stretchd::pipeline::jobs::live

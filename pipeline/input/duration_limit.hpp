#pragma once

#include <limits>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input {

/// Holds a job's outputs to `--max-duration`, by the times of the packets and frames that go into them. All times are
/// on the input's clock.
class DurationLimit {
 public:
  /// Starts to enforce the limit on outputs that cover at most `span`, and checks what has been recorded so far. Throws
  /// kOutputTooLong.
  void enforce(Interval span, double max_seconds);

  /// Records that the outputs last at least until `end`. Throws kOutputTooLong.
  void record(Nanoseconds end);
  [[nodiscard]] bool allows(Nanoseconds end) const { return end <= latest_end_; }
  /// Throws kOutputTooLong if the header's `end` is beyond the limit.
  void check_declared(Nanoseconds end) const;

  /// Whether the gaps that were recorded since `forget_gaps` would be costly to fill with frames or silence.
  [[nodiscard]] bool has_long_gaps() const;
  void forget_gaps() { gaps_ = 0; }

 private:
  [[noreturn]] void refuse(const char* opening, Nanoseconds end) const;

  Nanoseconds zero_ = 0;
  Nanoseconds max_duration_ = kForever;
  Nanoseconds latest_end_ = kUnlimited;
  Nanoseconds reached_ = -kForever;
  Nanoseconds gaps_ = 0;

  static constexpr Nanoseconds kUnlimited = std::numeric_limits<Nanoseconds>::max();
};

}  // namespace stretchd::pipeline::input

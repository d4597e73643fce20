#include "pipeline/input/duration_limit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::input {
namespace {

/// The last audio packet of an input that is exactly as long as the limit may end this much later.
constexpr Nanoseconds kTolerance = 200 * kMillisecond;
/// A shorter step from one packet to the next is ordinary interleaving, or a low frame rate.
constexpr Nanoseconds kMinGap = 2 * kSecond;
constexpr Nanoseconds kMaxCheapGaps = 60 * kSecond;

std::string with_unit(Nanoseconds time) {
  constexpr double kHourSeconds = 3600;
  const double seconds = to_seconds(time);
  return seconds < kHourSeconds ? fmt::format("{:.6g} s", seconds) : fmt::format("{:.6g} h", seconds / kHourSeconds);
}

}  // namespace

void DurationLimit::enforce(Interval span, double max_seconds) {
  zero_ = span.start;
  max_duration_ = from_seconds(max_seconds);
  if (span.duration > max_duration_ + kTolerance) latest_end_ = zero_ + max_duration_ + kTolerance;
  record(reached_);
}

void DurationLimit::record(Nanoseconds end) {
  if (reached_ > -kForever && end > reached_ + kMinGap) gaps_ += end - reached_;
  reached_ = std::max(reached_, end);
  if (!allows(end)) refuse("By the input's timestamps, the output would last at least", end);
}

void DurationLimit::check_declared(Nanoseconds end) const {
  if (!allows(end)) refuse("By the input's header, the output would last", end);
}

bool DurationLimit::has_long_gaps() const { return latest_end_ != kUnlimited && gaps_ > kMaxCheapGaps; }

void DurationLimit::refuse(const char* opening, Nanoseconds end) const {
  throw Error(kOutputTooLong,
              fmt::format("{} {}, and --max-duration is {}. Trim it with input.start and input.duration, or raise "
                          "--max-duration.",
                          opening, with_unit(end - zero_), with_unit(max_duration_)),
              kInputPointer);
}

}  // namespace stretchd::pipeline::input

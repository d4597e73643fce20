#include "pipeline/jobs/live/jitter_buffer.hpp"

#include <algorithm>

namespace stretchd::pipeline::jobs::live {
namespace {

/// Arrivals are judged over periods that double: short at first, to shed what piled up while the input was opened,
/// and then long, because every change can be heard.
constexpr Nanoseconds kFirstPeriod = 250 * kMillisecond;
constexpr Nanoseconds kLongestPeriod = 30 * kSecond;
constexpr Nanoseconds kMinWorthShedding = 60 * kMillisecond;
/// Timestamps that gain this much on the clock in one step have leapt.
constexpr Nanoseconds kLeap = kSecond;

}  // namespace

void JitterBuffer::begin_period(Nanoseconds now, Nanoseconds length) {
  period_length_ = length;
  period_end_ = now + length;
  worst_need_ = -kForever;
}

void JitterBuffer::settle_again(Nanoseconds now) { begin_period(now, kFirstPeriod); }

void JitterBuffer::note(Nanoseconds time, Nanoseconds now) {
  if (!offset_ || time - furthest_time_ > now - last_arrival_ + kLeap) settle_again(now);
  furthest_time_ = offset_ ? std::max(furthest_time_, time) : time;
  last_arrival_ = now;

  const Nanoseconds need = now - time;
  worst_need_ = std::max(worst_need_, need);
  if (!offset_ || need > *offset_) offset_ = need + kMargin;
  if (now < period_end_) return;
  if (may_shed_ && offset() - worst_need_ > kMargin + kMinWorthShedding) offset_ = worst_need_ + kMargin;
  begin_period(now, std::min(2 * period_length_, kLongestPeriod));
}

}  // namespace stretchd::pipeline::jobs::live

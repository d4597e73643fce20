#include "pipeline/jobs/live/jitter_buffer.hpp"

#include <algorithm>

namespace stretchd::pipeline::jobs::live {
namespace {

/// Delays are measured over windows that double in length. They are short at first, to remove the backlog that built up
/// while the input was opened, and long later, because every change of the delay is audible.
constexpr Nanoseconds kFirstWindow = 250 * kMillisecond;
constexpr Nanoseconds kMaxWindow = 30 * kSecond;
constexpr Nanoseconds kMinShrinkStep = 60 * kMillisecond;
/// Timestamps that gain more than this on the clock in one step are a discontinuity.
constexpr Nanoseconds kJumpThreshold = kSecond;

}  // namespace

void JitterBuffer::begin_window(Nanoseconds now, Nanoseconds length) {
  window_length_ = length;
  window_end_ = now + length;
  max_needed_offset_ = -kForever;
}

void JitterBuffer::restart_measurement(Nanoseconds now) { begin_window(now, kFirstWindow); }

void JitterBuffer::note(Nanoseconds time, Nanoseconds now) {
  if (!offset_ || time - max_timestamp_ > now - last_arrival_ + kJumpThreshold) restart_measurement(now);
  max_timestamp_ = offset_ ? std::max(max_timestamp_, time) : time;
  last_arrival_ = now;

  const Nanoseconds needed_offset = now - time;
  max_needed_offset_ = std::max(max_needed_offset_, needed_offset);
  if (!offset_ || needed_offset > *offset_) offset_ = needed_offset + kMargin;
  if (now < window_end_) return;
  if (may_shrink_ && offset() - max_needed_offset_ > kMargin + kMinShrinkStep) offset_ = max_needed_offset_ + kMargin;
  begin_window(now, std::min(2 * window_length_, kMaxWindow));
}

}  // namespace stretchd::pipeline::jobs::live

#include "pipeline/input/timeline/trim_window.hpp"

#include <algorithm>

#include "pipeline/core/compat.hpp"

namespace stretchd::pipeline::input::timeline {
namespace {

/// Audio that leads the video by no more than this is only encoder priming or a muxer's rounding.
constexpr Nanoseconds kMaxIgnoredAudioLead = 50 * kMillisecond;
/// A frame that stays on screen for longer than this after the start is being held, as in a screen recording.
constexpr Nanoseconds kHoldThreshold = 200 * kMillisecond;

}  // namespace

Nanoseconds find_origin(Nanoseconds first_frame, std::optional<Nanoseconds> first_audio) {
  return first_audio && *first_audio < first_frame - kMaxIgnoredAudioLead ? *first_audio : first_frame;
}

TrimWindow::TrimWindow(Nanoseconds start, std::optional<Nanoseconds> duration, Nanoseconds tolerance, bool has_audio)
    : start_(start),
      end_(start + duration.value_or(kForever)),
      tolerance_(tolerance),
      zero_(start),
      earliest_(start - tolerance),
      has_audio_(has_audio),
      bounded_(duration.has_value()) {}

void TrimWindow::enter(Nanoseconds zero, Nanoseconds time) {
  opened_ = true;
  zero_ = zero;
  earliest_ = time;
}

void TrimWindow::push(FramePtr frame) {
  if (frame->pts < earliest_) {
    before_start_ = std::move(frame);
    return;
  }
  if (!opened_ && !before_start_ && frame->pts >= end_ - tolerance_ && frame->pts - start_ > kMaxIgnoredAudioLead) {
    precedes_video_ = true;
    hold(share(*frame), end_);
  }
  if (!opened_) open(frame->pts);
  if (last_) set_duration(*last_, std::max(duration_of(*last_), std::min(frame->pts, end_) - zero_ - last_->pts));
  release_last();
  if (frame->pts >= end_ - tolerance_) passed_ = true;
  if (!passed_) admit(std::move(frame));
}

void TrimWindow::finish(Nanoseconds audio_end) {
  if (!opened_ && before_start_) {
    const Nanoseconds video_end = before_start_->pts + duration_of(*before_start_);
    if (audio_end > std::max(start_, video_end) + kMaxIgnoredAudioLead) {
      hold(std::move(before_start_), std::min(audio_end, end_));
    } else {
      open(video_end);
    }
  }
  release_last();
}

void TrimWindow::release_last() {
  if (last_) ready_.push_back(std::move(last_));
}

FramePtr TrimWindow::pop() {
  if (ready_.empty()) return nullptr;
  FramePtr frame = std::move(ready_.front());
  ready_.pop_front();
  return frame;
}

void TrimWindow::open(Nanoseconds next_frame) {
  opened_ = true;
  const Nanoseconds delay = next_frame - start_;
  if (before_start_ && delay > kHoldThreshold) {
    hold(std::move(before_start_), next_frame);
  } else if (before_start_ || !has_audio_ || delay <= kMaxIgnoredAudioLead) {
    zero_ = next_frame;
  }
  before_start_.reset();
}

void TrimWindow::hold(FramePtr frame, Nanoseconds until) {
  opened_ = true;
  frame->pts = start_;
  set_duration(*frame, until - start_);
  admit(std::move(frame));
}

void TrimWindow::admit(FramePtr frame) {
  const Nanoseconds remaining = end_ - frame->pts;
  if (duration_of(*frame) > remaining + kHoldThreshold) set_duration(*frame, remaining);
  frame->pts -= zero_;
  last_ = std::move(frame);
  if (!bounded_) release_last();
}

}  // namespace stretchd::pipeline::input::timeline

#include "pipeline/jobs/live/playout.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/jobs/live/clock.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

constexpr std::size_t kMaxVideoFrames = 6;
/// Far more than is ever read ahead, unless the audio's timestamps are far from the video's.
constexpr std::size_t kMaxAudioFrames = 8192;
/// Audio is passed on this much early, so that the audio encoder's delay does not hold up video in the muxer.
constexpr Nanoseconds kAudioLead = 80 * kMillisecond;
constexpr Nanoseconds kMaxLateness = kSecond;
// The signal counts as lost after kSignalTimeout, and the last frame is repeated for up to kMaxFreeze. Both are
// measured from when the next frame was expected.
constexpr Nanoseconds kSignalTimeout = kSecond;
constexpr Nanoseconds kMaxFreeze = 2 * kSecond;
constexpr int kBlankSidePixels = 16;

VideoFrame transparent_frame() {
  FramePtr frame = make_frame();
  frame->format = AV_PIX_FMT_BGRA;
  frame->width = frame->height = kBlankSidePixels;
  must(av_frame_get_buffer(frame.get(), 0));
  std::fill_n(frame->data[0], frame->linesize[0] * kBlankSidePixels, 0);
  return {.frame = std::move(frame), .pixel_aspect = {1, 1}};
}

}  // namespace

void Playout::await_shown(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop, [this] { return frames_.empty(); });
  throw_if_stopped(stop);
}

void Playout::begin_session(VideoFrame first, AVRational frame_rate, bool may_shrink, const std::stop_token& stop) {
  await_shown(stop);
  const std::lock_guard lock(mutex_);
  audio_.clear();
  jitter_buffer_ = JitterBuffer(may_shrink);
  jitter_buffer_.note(first.frame->pts, steady_now());
  applied_offset_.reset();
  input_rate_ = frame_rate;
  new_session_ = true;
  frames_.push_back(std::move(first));
  changed_.notify_all();
}

void Playout::record_arrival(Nanoseconds time) {
  const std::lock_guard lock(mutex_);
  jitter_buffer_.note(time, steady_now());
}

void Playout::record_new_publisher() {
  const std::lock_guard lock(mutex_);
  jitter_buffer_.restart_measurement(steady_now());
}

void Playout::push_video(VideoFrame video, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  // Drop late frames instead of waiting, so that after a skip the decoder can run freely until it has caught up.
  const auto is_late = [this](const VideoFrame& candidate) {
    return applied_offset_ && candidate.frame->pts + shift_ < now_;
  };
  while (!frames_.empty() && is_late(video)) frames_.pop_front();
  changed_.wait(lock, stop, [this] { return frames_.size() < kMaxVideoFrames; });
  throw_if_stopped(stop);
  frames_.push_back(std::move(video));
}

void Playout::push_audio(OutputAudio audio) {
  const std::lock_guard lock(mutex_);
  std::deque<FramePtr>& queue = audio_[audio.output];
  if (queue.size() == kMaxAudioFrames) queue.pop_front();
  queue.push_back(std::move(audio.frame));
}

bool Playout::is_overdue(Nanoseconds time) const {
  const std::lock_guard lock(mutex_);
  return applied_offset_ == jitter_buffer_.offset() && time + shift_ < now_ - kMaxLateness;
}

std::optional<Playout::FirstFrame> Playout::await_first_frame(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait(lock, stop, [this] { return !frames_.empty(); })) return std::nullopt;
  return FirstFrame{share(frames_.front()), input_rate_};
}

Nanoseconds Playout::start(AVRational tick_rate) {
  const std::lock_guard lock(mutex_);
  tick_base_ = av_inv_q(tick_rate);
  blank_ = transparent_frame();
  shown_ = share(frames_.front());
  av_frame_remove_side_data(shown_.frame.get(), AV_FRAME_DATA_A53_CC);
  jitter_buffer_.note(shown_.frame->pts,
                      steady_now());  // Count the time that this frame waited for the outputs to open.
  origin_ = std::min(shown_.frame->pts + jitter_buffer_.offset(), steady_now() + JitterBuffer::kMargin);
  return origin_;
}

/// Adopts the jitter buffer's offset, and returns whether it had changed. The shift is rounded so that frames fall on
/// ticks, rather than alternating between two.
bool Playout::apply_offset() {
  if (applied_offset_ == jitter_buffer_.offset()) return false;
  applied_offset_ = jitter_buffer_.offset();
  const Nanoseconds pts = (frames_.empty() ? shown_ : frames_.front()).frame->pts;
  const std::int64_t tick = to_ticks(pts + jitter_buffer_.offset() - origin_, tick_base_);
  shift_ = av_rescale_q(tick, tick_base_, kNanosecondBase) - pts;
  return true;
}

bool Playout::take_video(Nanoseconds time) {
  bool taken = false;
  for (; !frames_.empty() && frames_.front().frame->pts + shift_ <= time; frames_.pop_front()) {
    shown_ = std::move(frames_.front());
    taken = true;
  }
  if (taken) changed_.notify_all();
  return taken;
}

void Playout::take_audio(Nanoseconds until, std::vector<OutputAudio>& audio) {
  for (auto& [output, queue] : audio_) {
    for (; !queue.empty() && queue.front()->pts + shift_ <= until; queue.pop_front()) {
      queue.front()->pts += shift_;
      audio.push_back({output, std::move(queue.front())});
    }
  }
}

void Playout::update_signal(bool has_input) {
  if (!has_input) {
    if (now_ - next_frame_due_ > kSignalTimeout) signal_ = Signal::lost;
    return;
  }
  next_frame_due_ = now_ + std::min(duration_of(*shown_.frame), kMaxFreeze);
  const bool new_session = std::exchange(new_session_, false);
  if (signal_ == Signal::lost || (signal_ == Signal::present && new_session)) ++reconnects_;
  signal_ = Signal::present;
}

PlayoutTick Playout::advance_to(std::int64_t tick) {
  const std::lock_guard lock(mutex_);
  const Nanoseconds period = period_of(av_inv_q(tick_base_));
  now_ = av_rescale_q(tick, tick_base_, kNanosecondBase);
  PlayoutTick due{.audio_discontinuity = apply_offset()};
  // The tolerance is not half a period, because at twice the tick rate every other frame would fall exactly there.
  const bool has_new_frame = take_video(now_ + period * 2 / 5);
  take_audio(now_ + period + kAudioLead, due.audio);
  // Video that pauses, as a screen capture does, is not a dropout while audio continues or later frames are queued.
  const bool video_paused = signal_ == Signal::present && !new_session_ && (!due.audio.empty() || !frames_.empty());
  update_signal(has_new_frame || video_paused);

  due.video = share(now_ - next_frame_due_ > kMaxFreeze ? blank_ : shown_);
  due.video.frame->pts = now_;
  set_duration(*due.video.frame, period);
  // A repeated frame must not repeat the captions.
  av_frame_remove_side_data(shown_.frame.get(), AV_FRAME_DATA_A53_CC);
  return due;
}

Signal Playout::signal() const {
  const std::lock_guard lock(mutex_);
  return signal_;
}

std::int64_t Playout::reconnects() const {
  const std::lock_guard lock(mutex_);
  return reconnects_;
}

}  // namespace stretchd::pipeline::jobs::live

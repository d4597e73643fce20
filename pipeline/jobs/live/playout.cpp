#include "pipeline/jobs/live/playout.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/jobs/live/clock.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

constexpr std::size_t kMaxPictures = 6;
/// Far more than is ever read ahead, unless the sound's timestamps are nowhere near the picture's.
constexpr std::size_t kMaxAudioFrames = 8192;
/// Sound is handed on this early, so that its encoder's delay does not hold up the picture in the muxer.
constexpr Nanoseconds kAudioLead = 80 * kMillisecond;
constexpr Nanoseconds kOverdue = kSecond;
// Both count from when the last picture should have been followed by another.
constexpr Nanoseconds kLostAfter = kSecond;
constexpr Nanoseconds kHoldFor = 2 * kSecond;
constexpr int kBlankSide = 16;

VideoFrame transparent_picture() {
  FramePtr frame = make_frame();
  frame->format = AV_PIX_FMT_BGRA;
  frame->width = frame->height = kBlankSide;
  must(av_frame_get_buffer(frame.get(), 0));
  std::fill_n(frame->data[0], frame->linesize[0] * kBlankSide, 0);
  return {.frame = std::move(frame), .pixel_aspect = {1, 1}};
}

}  // namespace

void Playout::await_shown(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop, [this] { return pictures_.empty(); });
  throw_if_stopped(stop);
}

void Playout::begin_session(VideoFrame first, AVRational frame_rate, bool may_shed, const std::stop_token& stop) {
  await_shown(stop);
  const std::lock_guard lock(mutex_);
  audio_.clear();
  delay_ = JitterBuffer(may_shed);
  delay_.note(first.frame->pts, steady_now());
  followed_offset_.reset();
  input_rate_ = frame_rate;
  new_session_ = true;
  pictures_.push_back(std::move(first));
  changed_.notify_all();
}

void Playout::note_arrival(Nanoseconds time) {
  const std::lock_guard lock(mutex_);
  delay_.note(time, steady_now());
}

void Playout::note_new_sender() {
  const std::lock_guard lock(mutex_);
  delay_.settle_again(steady_now());
}

void Playout::push_picture(VideoFrame picture, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  // After a skip, the decoder must be free to run ahead until it is back in time.
  const auto is_past = [this](const VideoFrame& each) { return followed_offset_ && each.frame->pts + shift_ < now_; };
  while (!pictures_.empty() && is_past(picture)) pictures_.pop_front();
  changed_.wait(lock, stop, [this] { return pictures_.size() < kMaxPictures; });
  throw_if_stopped(stop);
  pictures_.push_back(std::move(picture));
}

void Playout::push_audio(FramePtr audio) {
  const std::lock_guard lock(mutex_);
  if (audio_.size() == kMaxAudioFrames) audio_.pop_front();
  audio_.push_back(std::move(audio));
}

bool Playout::is_overdue(Nanoseconds time) const {
  const std::lock_guard lock(mutex_);
  return followed_offset_ == delay_.offset() && time + shift_ < now_ - kOverdue;
}

std::optional<Playout::Opening> Playout::await_opening(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait(lock, stop, [this] { return !pictures_.empty(); })) return std::nullopt;
  return Opening{share(pictures_.front()), input_rate_};
}

Nanoseconds Playout::start(AVRational tick_rate) {
  const std::lock_guard lock(mutex_);
  tick_base_ = av_inv_q(tick_rate);
  blank_ = transparent_picture();
  shown_ = share(pictures_.front());
  av_frame_remove_side_data(shown_.frame.get(), AV_FRAME_DATA_A53_CC);
  delay_.note(shown_.frame->pts, steady_now());  // It has had to wait for the outputs to open.
  origin_ = std::min(shown_.frame->pts + delay_.offset(), steady_now() + JitterBuffer::kMargin);
  return origin_;
}

/// Takes up a new offset, rounded so that pictures fall on ticks rather than waver between two.
bool Playout::follow_offset() {
  if (followed_offset_ == delay_.offset()) return false;
  followed_offset_ = delay_.offset();
  const Nanoseconds picture = (pictures_.empty() ? shown_ : pictures_.front()).frame->pts;
  const std::int64_t tick = to_ticks(picture + delay_.offset() - origin_, tick_base_);
  shift_ = av_rescale_q(tick, tick_base_, kNanosecondBase) - picture;
  return true;
}

bool Playout::take_picture(Nanoseconds time) {
  bool taken = false;
  for (; !pictures_.empty() && pictures_.front().frame->pts + shift_ <= time; pictures_.pop_front()) {
    shown_ = std::move(pictures_.front());
    taken = true;
  }
  if (taken) changed_.notify_all();
  return taken;
}

void Playout::take_audio(Nanoseconds until, std::vector<FramePtr>& audio) {
  for (; !audio_.empty() && audio_.front()->pts + shift_ <= until; audio_.pop_front()) {
    audio_.front()->pts += shift_;
    audio.push_back(std::move(audio_.front()));
  }
}

void Playout::update_signal(bool heard) {
  if (!heard) {
    if (now_ - heard_at_ > kLostAfter) signal_ = Signal::lost;
    return;
  }
  heard_at_ = now_ + std::min(duration_of(*shown_.frame), kHoldFor);
  const bool new_session = std::exchange(new_session_, false);
  if (signal_ == Signal::lost || (signal_ == Signal::present && new_session)) ++reconnects_;
  signal_ = Signal::present;
}

PlayoutTick Playout::cue(std::int64_t tick) {
  const std::lock_guard lock(mutex_);
  const Nanoseconds period = period_of(av_inv_q(tick_base_));
  now_ = av_rescale_q(tick, tick_base_, kNanosecondBase);
  PlayoutTick cue{.audio_jumps = follow_offset()};
  // Not a half, where every other picture of twice the rate would lie.
  const bool fresh = take_picture(now_ + period * 2 / 5);
  take_audio(now_ + period + kAudioLead, cue.audio);
  // A picture that stands still, as a screen's does, is no dropout while its sound goes on.
  const bool standing = signal_ == Signal::present && !new_session_ && (!cue.audio.empty() || !pictures_.empty());
  update_signal(fresh || standing);

  cue.picture = share(now_ - heard_at_ > kHoldFor ? blank_ : shown_);
  cue.picture.frame->pts = now_;
  set_duration(*cue.picture.frame, period);
  av_frame_remove_side_data(shown_.frame.get(), AV_FRAME_DATA_A53_CC);  // A repeat must not repeat the captions.
  return cue;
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

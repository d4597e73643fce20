#include "pipeline/jobs/live/live_output.hpp"

#include <utility>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/encode/audio_encoder.hpp"
#include "pipeline/encode/encoder_options.hpp"
#include "pipeline/jobs/live/clock.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

// How far the encoder may fall behind before frames are dropped.
constexpr Nanoseconds kMaxBacklog = 2 * kSecond;
constexpr std::size_t kMaxQueuedBytes = 128 << 20;
/// How long the encoder may keep working on its backlog once the job is ending.
constexpr Nanoseconds kMaxDrainTime = kSecond;

}  // namespace

LiveOutput::LiveOutput(const plan::OutputPlan& output, const plan::InputInfo& input,
                       package::LiveMasterPlaylists& masters, RunContext& context)
    : output_(output),
      context_(context),
      plan_(output.video),
      sender_(output, masters, context.options),
      video_(output, input.container.video(), sender_, context) {
  if (!output.streams.routes.empty()) open_audio(output.streams.routes.front());
}

void LiveOutput::open_audio(const plan::StreamRoute& route) {
  audio_encoder_ = encode::open_audio_encoder(route, output_);
  audio_stream_ = sender_.add_stream({parameters_of(*audio_encoder_), audio_encoder_->time_base, route.disposition});
  resampler_ = std::make_unique<encode::AudioResampler>(
      encode::input_format_of(*audio_encoder_), kForever, [this](const AVFrame& frame) {
        encode::encode_audio(*audio_encoder_, &frame, output_.index, sender_, audio_stream_);
      });
  resampler_->begin_at(0);
  resampler_->realign();
}

std::int64_t LiveOutput::expected_bits_per_second() const {
  constexpr double kContainerOverhead = 1.15;
  const std::int64_t audio = audio_encoder_ ? audio_encoder_->bit_rate : 0;
  return std::llround(kContainerOverhead * (encode::live_bitrate_cap(output_.spec.video, plan_) + audio));
}

void LiveOutput::push_frame(FramePtr frame, const gpu::Placement& placement) {
  const std::int64_t tick = to_ticks(frame->pts, plan_.time_base);
  const std::lock_guard lock(mutex_);
  placement_ = placement;
  if (tick < next_tick_) return;
  next_tick_ = tick + 1;
  frame->pts = av_rescale_q(tick, plan_.time_base, kNanosecondBase);
  set_duration(*frame, period_of(plan_.frame_rate));
  const Nanoseconds now = steady_now();
  while (frames_.size() > 1 &&
         (now - frames_.front().queued_at > kMaxBacklog || frames_.size() * frame->buf[0]->size > kMaxQueuedBytes)) {
    frames_.pop_front();
    ++dropped_frames_;
  }
  frames_.push_back({std::move(frame), now});
  changed_.notify_all();
}

void LiveOutput::push_audio(const PlayoutTick& tick) {
  if (!resampler_) return;
  QueuedAudio audio{.discontinuity = tick.audio_discontinuity, .until = tick.video.frame->pts};
  for (const OutputAudio& due : tick.audio) {
    if (due.output == output_.index) audio.frames.push_back(share(*due.frame));
  }
  const std::lock_guard lock(mutex_);
  // This much audio builds up only if the encoder hangs.
  while (!audio_.empty() && audio.until - audio_.front().until > 8 * kMaxBacklog) audio_.pop_front();
  audio_.push_back(std::move(audio));
}

gpu::Placement LiveOutput::placement() const {
  const std::lock_guard lock(mutex_);
  return placement_;
}

void LiveOutput::close() {
  const std::lock_guard lock(mutex_);
  closed_at_ = steady_now();
  changed_.notify_all();
}

void LiveOutput::encode() {
  for (;;) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, context_.stop, [this] { return closed_at_ || !frames_.empty(); });
    throw_if_stopped(context_.stop);
    if (frames_.empty() || (closed_at_ && steady_now() - *closed_at_ > kMaxDrainTime)) {
      dropped_frames_ += std::ssize(frames_);
      break;
    }
    FramePtr frame = std::move(frames_.front().frame);
    frames_.pop_front();
    std::vector<QueuedAudio> due;
    for (; !audio_.empty() && audio_.front().until < frame->pts + duration_of(*frame); audio_.pop_front()) {
      due.push_back(std::move(audio_.front()));
    }
    lock.unlock();
    write_frame(std::move(frame));
    for (QueuedAudio& audio : due) write_audio(audio);
  }
  while (video_.drain_one()) ++encoded_frames_;
  if (resampler_) {
    resampler_->finish();
    encode::encode_audio(*audio_encoder_, nullptr, output_.index, sender_, audio_stream_);
  }
  sender_.finish();
}

void LiveOutput::write_frame(FramePtr frame) {
  if (sender_.take_keyframe_request()) frame->pict_type = AV_PICTURE_TYPE_I;
  video_.write(std::move(frame));
  encoded_frames_ = video_.frames_written();
}

void LiveOutput::write_audio(QueuedAudio& audio) {
  if (audio.discontinuity) resampler_->realign();
  for (const FramePtr& frame : audio.frames) resampler_->push(*frame);
  resampler_->fill_until(audio.until);
}

}  // namespace stretchd::pipeline::jobs::live

#include "pipeline/jobs/live/live_output.hpp"

#include <utility>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/encode/audio_encoder.hpp"
#include "pipeline/encode/encoder_options.hpp"
#include "pipeline/jobs/live/clock.hpp"

namespace stretchd::pipeline {
namespace {

// How far the encoder may fall behind before frames are dropped.
constexpr Nanoseconds kLongestBacklog = 2 * kSecond;
constexpr std::size_t kMaxWaitingBytes = 128 << 20;
/// How long it may go on with that backlog once the job is ending.
constexpr Nanoseconds kClosingTime = kSecond;
// What every platform takes. The input's own may change at any moment.
constexpr int kSampleRate = 48000;
constexpr int kChannels = 2;

/// Stands for the input stream that a track takes its language and title from. A live job has many, in turn.
const AVStream& nameless_stream() {
  static const AVStream stream{.disposition = AV_DISPOSITION_DEFAULT};
  return stream;
}

}  // namespace

LiveOutput::LiveOutput(const OutputChoice& choice, const VideoPlan& plan, LiveMasters& masters, RunContext& job)
    : spec_(choice.spec),
      job_(job),
      plan_(plan),
      sender_(choice, masters, job.options),
      muxer_(
          choice.container, [this](int stream, PacketPtr packet) { sender_.offer(stream, std::move(packet)); },
          choice.index, job),
      video_(spec_.video, plan_, nameless_stream(), muxer_, job) {
  if (spec_.audio.codec != config::AudioCodec::none) open_audio(choice);
}

void LiveOutput::open_audio(const OutputChoice& choice) {
  const ParametersPtr format(allocated(avcodec_parameters_alloc()));
  format->sample_rate = kSampleRate;
  format->format = AV_SAMPLE_FMT_S16;
  av_channel_layout_default(&format->ch_layout, kChannels);
  const bool automatic = spec_.audio.codec == config::AudioCodec::automatic;
  audio_encoder_ = open_audio_encoder(automatic ? choice.container.audio[0] : codec_id(spec_.audio.codec), *format,
                                      spec_.audio.bits_per_second, muxer_);
  audio_stream_ =
      muxer_.add_stream(*parameters_of(*audio_encoder_), audio_encoder_->time_base, nameless_stream()).index;
  line_ = std::make_unique<AudioResampler>(*audio_encoder_, kForever, [this](const AVFrame& frame) {
    encode_audio(*audio_encoder_, &frame, muxer_, audio_stream_);
  });
  line_->begin_at(0);
  line_->realign();
}

std::int64_t LiveOutput::expected_bits_per_second() const {
  constexpr double kContainerOverhead = 1.15;
  const std::int64_t audio = audio_encoder_ ? audio_encoder_->bit_rate : 0;
  return std::llround(kContainerOverhead * (live_bitrate_cap(spec_.video, plan_) + audio));
}

void LiveOutput::push_frame(FramePtr frame) {
  const std::int64_t tick = to_ticks(frame->pts, plan_.time_base);
  const std::lock_guard lock(mutex_);
  if (tick < next_tick_) return;
  next_tick_ = tick + 1;
  frame->pts = av_rescale_q(tick, plan_.time_base, kNanosecondBase);
  set_duration(*frame, period_of(plan_.frame_rate));
  const Nanoseconds now = steady_now();
  while (frames_.size() > 1 &&
         (now - frames_.front().since > kLongestBacklog || frames_.size() * frame->buf[0]->size > kMaxWaitingBytes)) {
    frames_.pop_front();
    ++dropped_frames_;
  }
  frames_.push_back({std::move(frame), now});
  changed_.notify_all();
}

void LiveOutput::push_audio(const PlayoutTick& cue) {
  if (!line_) return;
  Audio audio{.jumps = cue.audio_jumps, .until = cue.picture.frame->pts};
  for (const FramePtr& frame : cue.audio) audio.frames.push_back(share(*frame));
  const std::lock_guard lock(mutex_);
  // Only an encoder that hangs lets this much gather.
  while (!audio_.empty() && audio.until - audio_.front().until > 8 * kLongestBacklog) audio_.pop_front();
  audio_.push_back(std::move(audio));
}

void LiveOutput::note_placement(const gpu::Placement& placement) {
  const std::lock_guard lock(mutex_);
  placement_ = placement;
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
    changed_.wait(lock, job_.stop, [this] { return closed_at_ || !frames_.empty(); });
    throw_if_stopped(job_.stop);
    if (frames_.empty() || (closed_at_ && steady_now() - *closed_at_ > kClosingTime)) {
      dropped_frames_ += std::ssize(frames_);
      break;
    }
    FramePtr frame = std::move(frames_.front().frame);
    frames_.pop_front();
    std::vector<Audio> due;
    for (; !audio_.empty() && audio_.front().until < frame->pts + duration_of(*frame); audio_.pop_front()) {
      due.push_back(std::move(audio_.front()));
    }
    lock.unlock();
    write_frame(std::move(frame));
    for (Audio& audio : due) write_audio(audio);
  }
  while (video_.drain_one()) ++encoded_frames_;
  if (line_) {
    line_->finish();
    encode_audio(*audio_encoder_, nullptr, muxer_, audio_stream_);
  }
  sender_.close();
}

void LiveOutput::write_frame(FramePtr frame) {
  if (sender_.take_keyframe_request()) frame->pict_type = AV_PICTURE_TYPE_I;
  video_.write(std::move(frame));
  encoded_frames_ = video_.frames_written();
}

void LiveOutput::write_audio(Audio& audio) {
  if (audio.jumps) line_->realign();
  for (const FramePtr& frame : audio.frames) {
    if (!line_->push(*frame))
      job_.warnings.add("The input has channels that cannot be mixed; there is silence instead.");
  }
  line_->fill_until(audio.until);
}

}  // namespace stretchd::pipeline

#include "pipeline/encode/audio_resampler.hpp"

#include <algorithm>

namespace stretchd::pipeline::encode {

AudioResampler::AudioResampler(Format format, Nanoseconds length, Sink sink)
    : format_(std::move(format)),
      time_base_{1, format_.sample_rate_hz},
      max_samples_(to_ticks(length, time_base_)),
      sink_(std::move(sink)),
      mixer_(format_.channels, format_.narrow_lfe),
      fifo_(
          allocated(av_audio_fifo_alloc(format_.sample_format, std::ssize(format_.channels), format_.frame_samples))) {}

void AudioResampler::begin_at(Nanoseconds time) {
  started_ = true;
  next_position_ = to_ticks(time, time_base_);
}

FramePtr AudioResampler::allocate_frame(int samples) const {
  return make_audio_frame(format_.sample_format, format_.sample_rate_hz, format_.channels, samples);
}

void AudioResampler::push(const AVFrame& decoded) {
  const FramePtr frame = mixer_.mix(decoded);
  if (!resampler_ || frame->format != resampler_input_->format || frame->sample_rate != resampler_input_->sample_rate) {
    drain();
    resampler_ = make_resampler(*frame, format_.sample_format, format_.sample_rate_hz);
    resampler_input_ = share(*frame);
  }
  std::optional<std::int64_t> position;
  if (frame->pts != AV_NOPTS_VALUE) {
    position = to_ticks(frame->pts, time_base_) - swr_get_delay(resampler_.get(), format_.sample_rate_hz);
  }
  resample(frame.get(), position);
}

void AudioResampler::resample(const AVFrame* frame, std::optional<std::int64_t> position) {
  const int count = frame != nullptr ? frame->nb_samples : 0;
  const FramePtr samples = allocate_frame(std::max(1, swr_get_out_samples(resampler_.get(), count)));
  auto** input = frame != nullptr ? const_cast<const std::uint8_t**>(frame->extended_data) : nullptr;
  samples->nb_samples = must(swr_convert(resampler_.get(), samples->extended_data, samples->nb_samples, input, count));

  const std::int64_t start = position.value_or(next_position_);
  if (!started_) next_position_ = std::max<std::int64_t>(start, 0);
  const bool in_sync =
      started_ && !realign_pending_ && std::abs(start - next_position_) <= to_ticks(kMaxAudioDrift, time_base_);
  if (!in_sync && start > next_position_) append_silence(start - next_position_);
  const std::int64_t skipped = in_sync ? 0 : std::max<std::int64_t>(next_position_ - start, 0);
  if (start >= 0) overlapping_samples_ += std::min<std::int64_t>(skipped, samples->nb_samples);
  if (skipped >= samples->nb_samples) return;
  started_ = true;
  realign_pending_ = realign_pending_ && !position;
  append(*samples, skipped);
}

void AudioResampler::fill_until(Nanoseconds time) {
  const std::int64_t missing = to_ticks(time, time_base_) - next_position_;
  if (missing <= (realign_pending_ ? 0 : to_ticks(kMaxAudioDrift, time_base_))) return;
  drain();
  append_silence(to_ticks(time, time_base_) - next_position_);
  started_ = realign_pending_ = true;
}

void AudioResampler::append(const AVFrame& samples, std::int64_t skipped) {
  const auto count = static_cast<int>(std::min(samples.nb_samples - skipped, max_samples_ - next_position_));
  if (count <= 0) return;
  if (skipped > 0) {
    const FramePtr rest = allocate_frame(count);
    av_samples_copy(rest->extended_data, samples.extended_data, 0, static_cast<int>(skipped), count,
                    std::ssize(format_.channels), format_.sample_format);
    return append(*rest, 0);
  }
  must(av_audio_fifo_write(fifo_.get(), reinterpret_cast<void**>(samples.extended_data), count));
  next_position_ += count;
  emit(format_.frame_samples);
}

void AudioResampler::append_silence(std::int64_t samples) {
  const std::int64_t until = std::min(next_position_ + samples, max_samples_);
  const FramePtr silence = allocate_frame(format_.frame_samples);
  av_samples_set_silence(silence->extended_data, 0, format_.frame_samples, std::ssize(format_.channels),
                         format_.sample_format);
  if (until - next_position_ > to_ticks(kMaxSilence, time_base_)) {
    silence->nb_samples = format_.frame_samples - av_audio_fifo_size(fifo_.get());
    append(*silence, 0);
    next_position_ = until;
  }
  while (next_position_ < until) {
    silence->nb_samples = static_cast<int>(std::min<std::int64_t>(format_.frame_samples, until - next_position_));
    append(*silence, 0);
  }
}

void AudioResampler::emit(int min_samples) {
  for (int buffered = av_audio_fifo_size(fifo_.get()); buffered >= min_samples;
       buffered = av_audio_fifo_size(fifo_.get())) {
    const FramePtr frame = allocate_frame(std::min(buffered, format_.frame_samples));
    must(av_audio_fifo_read(fifo_.get(), reinterpret_cast<void**>(frame->extended_data), frame->nb_samples));
    frame->pts = next_position_ - buffered;
    sink_(*frame);
  }
}

void AudioResampler::drain() {
  if (resampler_) resample(nullptr, std::nullopt);
  resampler_.reset();
}

void AudioResampler::finish() {
  drain();
  emit(1);
}

}  // namespace stretchd::pipeline::encode

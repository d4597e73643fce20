#include "pipeline/encode/audio_resampler.hpp"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace stretchd::pipeline::encode {
namespace {

constexpr int kDefaultFrameSamples = 4096;

bool same_format(const AVFrame& a, const AVFrame& b) {
  return a.format == b.format && a.sample_rate == b.sample_rate &&
         av_channel_layout_compare(&a.ch_layout, &b.ch_layout) == 0;
}

/// libswresample drops the channels that it has no downmix rule for, such as LFE and height channels. This function
/// mixes them into the front pair instead. Returns false if that cannot be done.
bool mix_every_channel(SwrContext& resampler, const AVChannelLayout& from, const AVChannelLayout& to) {
  constexpr std::ptrdiff_t kMaxChannels = 64;
  constexpr double kUnmappedChannelGain = 0.5;
  if (from.nb_channels > kMaxChannels) return false;
  if (av_channel_layout_compare(&from, &to) == 0) return true;
  std::vector<double> matrix(kMaxChannels * kMaxChannels);
  const auto row = [&](int output) { return std::span(matrix).subspan(output * kMaxChannels, from.nb_channels); };
  if (swr_build_matrix2(&from, &to, M_SQRT1_2, M_SQRT1_2, 0, 1, 1, matrix.data(), kMaxChannels, AV_MATRIX_ENCODING_NONE,
                        nullptr) < 0) {
    std::fill(matrix.begin(), matrix.end(), 0);
  }
  bool any_unmapped = false;
  for (int input = 0; input < from.nb_channels; ++input) {
    bool mapped = false;
    for (int output = 0; output < to.nb_channels; ++output) mapped = mapped || row(output)[input] != 0;
    if (mapped) continue;
    any_unmapped = true;
    for (int output = 0; output < std::min(to.nb_channels, 2); ++output) row(output)[input] = kUnmappedChannelGain;
  }
  if (!any_unmapped) return true;
  const double max_total_gain = std::max(
      {1.0, std::accumulate(row(0).begin(), row(0).end(), 0.0), std::accumulate(row(1).begin(), row(1).end(), 0.0)});
  for (double& gain : matrix) gain /= max_total_gain;
  return swr_set_matrix(&resampler, matrix.data(), kMaxChannels) >= 0;
}

}  // namespace

AudioResampler::AudioResampler(const AVCodecContext& encoder, Nanoseconds length, Sink sink)
    : encoder_(encoder),
      time_base_{1, encoder.sample_rate},
      frame_samples_(encoder.frame_size > 0 ? encoder.frame_size : kDefaultFrameSamples),
      max_samples_(to_ticks(length, time_base_)),
      sink_(std::move(sink)),
      fifo_(allocated(av_audio_fifo_alloc(encoder.sample_fmt, encoder.ch_layout.nb_channels, frame_samples_))) {}

void AudioResampler::begin_at(Nanoseconds time) {
  started_ = true;
  next_position_ = to_ticks(time, time_base_);
}

FramePtr AudioResampler::allocate_frame(int samples) const {
  FramePtr frame = make_frame();
  frame->format = encoder_.sample_fmt;
  frame->sample_rate = encoder_.sample_rate;
  frame->nb_samples = samples;
  must(av_channel_layout_copy(&frame->ch_layout, &encoder_.ch_layout));
  if (samples > 0) must(av_frame_get_buffer(frame.get(), 0));
  return frame;
}

bool AudioResampler::push(AVFrame& frame) {
  // Channels with no stated layout keep their order if the encoder has the same number of channels.
  if (frame.ch_layout.order == AV_CHANNEL_ORDER_UNSPEC &&
      frame.ch_layout.nb_channels == encoder_.ch_layout.nb_channels) {
    must(av_channel_layout_copy(&frame.ch_layout, &encoder_.ch_layout));
  }
  if (frame.ch_layout.order == AV_CHANNEL_ORDER_UNSPEC) {
    av_channel_layout_default(&frame.ch_layout, frame.ch_layout.nb_channels);
  }
  if (!resampler_ || !same_format(frame, *resampler_input_)) {
    if (resampler_) resample(nullptr, std::nullopt);
    resampler_.reset(allocated(swr_alloc()));
    resampler_input_ = share(frame);
    if (swr_config_frame(resampler_.get(), allocate_frame(0).get(), &frame) < 0 ||
        !mix_every_channel(*resampler_, frame.ch_layout, encoder_.ch_layout) ||
        av_opt_set_double(resampler_.get(), "rematrix_maxval", 1, 0) < 0 || swr_init(resampler_.get()) < 0) {
      resampler_.reset();
      return false;
    }
  }
  std::optional<std::int64_t> position;
  if (frame.pts != AV_NOPTS_VALUE) {
    position = to_ticks(frame.pts, time_base_) - swr_get_delay(resampler_.get(), encoder_.sample_rate);
  }
  resample(&frame, position);
  return true;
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
  if (skipped >= samples->nb_samples) return;
  started_ = true;
  realign_pending_ = realign_pending_ && !position;
  append(*samples, skipped);
}

void AudioResampler::fill_until(Nanoseconds time) {
  const std::int64_t missing = to_ticks(time, time_base_) - next_position_;
  if (missing <= (realign_pending_ ? 0 : to_ticks(kMaxAudioDrift, time_base_))) return;
  append_silence(missing);
  realign_pending_ = true;
}

void AudioResampler::append(const AVFrame& samples, std::int64_t skipped) {
  const auto count = static_cast<int>(std::min(samples.nb_samples - skipped, max_samples_ - next_position_));
  if (count <= 0) return;
  if (skipped > 0) {
    const FramePtr rest = allocate_frame(count);
    av_samples_copy(rest->extended_data, samples.extended_data, 0, static_cast<int>(skipped), count,
                    encoder_.ch_layout.nb_channels, encoder_.sample_fmt);
    return append(*rest, 0);
  }
  must(av_audio_fifo_write(fifo_.get(), reinterpret_cast<void**>(samples.extended_data), count));
  next_position_ += count;
  emit(frame_samples_);
}

void AudioResampler::append_silence(std::int64_t samples) {
  const std::int64_t until = std::min(next_position_ + samples, max_samples_);
  const FramePtr silence = allocate_frame(frame_samples_);
  av_samples_set_silence(silence->extended_data, 0, frame_samples_, encoder_.ch_layout.nb_channels,
                         encoder_.sample_fmt);
  if (until - next_position_ > to_ticks(kMaxSilence, time_base_)) {
    silence->nb_samples = frame_samples_ - av_audio_fifo_size(fifo_.get());
    append(*silence, 0);
    next_position_ = until;
  }
  while (next_position_ < until) {
    silence->nb_samples = static_cast<int>(std::min<std::int64_t>(frame_samples_, until - next_position_));
    append(*silence, 0);
  }
}

void AudioResampler::emit(int min_samples) {
  for (int buffered = av_audio_fifo_size(fifo_.get()); buffered >= min_samples;
       buffered = av_audio_fifo_size(fifo_.get())) {
    const FramePtr frame = allocate_frame(std::min(buffered, frame_samples_));
    must(av_audio_fifo_read(fifo_.get(), reinterpret_cast<void**>(frame->extended_data), frame->nb_samples));
    frame->pts = next_position_ - buffered;
    sink_(*frame);
  }
}

void AudioResampler::finish() {
  if (resampler_) resample(nullptr, std::nullopt);
  emit(1);
}

}  // namespace stretchd::pipeline::encode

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

constexpr int kUsualFrameSamples = 4096;

bool same_format(const AVFrame& a, const AVFrame& b) {
  return a.format == b.format && a.sample_rate == b.sample_rate &&
         av_channel_layout_compare(&a.ch_layout, &b.ch_layout) == 0;
}

/// libswresample leaves out the channels that it has no rule for, such as LFE and height. This mixes them into the
/// front pair. Returns false if that cannot be done.
bool mix_every_channel(SwrContext& resampler, const AVChannelLayout& from, const AVChannelLayout& to) {
  constexpr std::ptrdiff_t kMaxChannels = 64;
  constexpr double kStrayLevel = 0.5;
  if (from.nb_channels > kMaxChannels) return false;
  if (av_channel_layout_compare(&from, &to) == 0) return true;
  std::vector<double> matrix(kMaxChannels * kMaxChannels);
  const auto row = [&](int output) { return std::span(matrix).subspan(output * kMaxChannels, from.nb_channels); };
  if (swr_build_matrix2(&from, &to, M_SQRT1_2, M_SQRT1_2, 0, 1, 1, matrix.data(), kMaxChannels, AV_MATRIX_ENCODING_NONE,
                        nullptr) < 0) {
    std::fill(matrix.begin(), matrix.end(), 0);
  }
  bool strays = false;
  for (int input = 0; input < from.nb_channels; ++input) {
    bool heard = false;
    for (int output = 0; output < to.nb_channels; ++output) heard = heard || row(output)[input] != 0;
    if (heard) continue;
    strays = true;
    for (int output = 0; output < std::min(to.nb_channels, 2); ++output) row(output)[input] = kStrayLevel;
  }
  if (!strays) return true;
  const double loudest = std::max(
      {1.0, std::accumulate(row(0).begin(), row(0).end(), 0.0), std::accumulate(row(1).begin(), row(1).end(), 0.0)});
  for (double& level : matrix) level /= loudest;
  return swr_set_matrix(&resampler, matrix.data(), kMaxChannels) >= 0;
}

}  // namespace

AudioResampler::AudioResampler(const AVCodecContext& encoder, Nanoseconds length, Sink sink)
    : encoder_(encoder),
      time_base_{1, encoder.sample_rate},
      frame_samples_(encoder.frame_size > 0 ? encoder.frame_size : kUsualFrameSamples),
      limit_(to_ticks(length, time_base_)),
      sink_(std::move(sink)),
      fifo_(allocated(av_audio_fifo_alloc(encoder.sample_fmt, encoder.ch_layout.nb_channels, frame_samples_))) {}

void AudioResampler::begin_at(Nanoseconds time) {
  begun_ = true;
  end_ = to_ticks(time, time_base_);
}

FramePtr AudioResampler::blank_frame(int samples) const {
  FramePtr frame = make_frame();
  frame->format = encoder_.sample_fmt;
  frame->sample_rate = encoder_.sample_rate;
  frame->nb_samples = samples;
  must(av_channel_layout_copy(&frame->ch_layout, &encoder_.ch_layout));
  if (samples > 0) must(av_frame_get_buffer(frame.get(), 0));
  return frame;
}

bool AudioResampler::push(AVFrame& frame) {
  // Channels without names keep their order if the encoder has as many.
  if (frame.ch_layout.order == AV_CHANNEL_ORDER_UNSPEC && frame.ch_layout.nb_channels == encoder_.ch_layout.nb_channels)
    must(av_channel_layout_copy(&frame.ch_layout, &encoder_.ch_layout));
  if (frame.ch_layout.order == AV_CHANNEL_ORDER_UNSPEC)
    av_channel_layout_default(&frame.ch_layout, frame.ch_layout.nb_channels);
  if (!resampler_ || !same_format(frame, *resampler_input_)) {
    if (resampler_) resample(nullptr, std::nullopt);
    resampler_.reset(allocated(swr_alloc()));
    resampler_input_ = share(frame);
    if (swr_config_frame(resampler_.get(), blank_frame(0).get(), &frame) < 0 ||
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
  const FramePtr samples = blank_frame(std::max(1, swr_get_out_samples(resampler_.get(), count)));
  auto** input = frame != nullptr ? const_cast<const std::uint8_t**>(frame->extended_data) : nullptr;
  samples->nb_samples = must(swr_convert(resampler_.get(), samples->extended_data, samples->nb_samples, input, count));

  const std::int64_t start = position.value_or(end_);
  if (!begun_) end_ = std::max<std::int64_t>(start, 0);
  const bool in_step = begun_ && !exact_ && std::abs(start - end_) <= to_ticks(kAudioDrift, time_base_);
  if (!in_step && start > end_) append_silence(start - end_);
  const std::int64_t skipped = in_step ? 0 : std::max<std::int64_t>(end_ - start, 0);
  if (skipped >= samples->nb_samples) return;
  begun_ = true;
  exact_ = exact_ && !position;
  append(*samples, skipped);
}

void AudioResampler::fill_until(Nanoseconds time) {
  const std::int64_t missing = to_ticks(time, time_base_) - end_;
  if (missing <= (exact_ ? 0 : to_ticks(kAudioDrift, time_base_))) return;
  append_silence(missing);
  exact_ = true;
}

void AudioResampler::append(const AVFrame& samples, std::int64_t skipped) {
  const auto count = static_cast<int>(std::min(samples.nb_samples - skipped, limit_ - end_));
  if (count <= 0) return;
  if (skipped > 0) {
    const FramePtr rest = blank_frame(count);
    av_samples_copy(rest->extended_data, samples.extended_data, 0, static_cast<int>(skipped), count,
                    encoder_.ch_layout.nb_channels, encoder_.sample_fmt);
    return append(*rest, 0);
  }
  must(av_audio_fifo_write(fifo_.get(), reinterpret_cast<void**>(samples.extended_data), count));
  end_ += count;
  emit(frame_samples_);
}

void AudioResampler::append_silence(std::int64_t samples) {
  const std::int64_t until = std::min(end_ + samples, limit_);
  const FramePtr silence = blank_frame(frame_samples_);
  av_samples_set_silence(silence->extended_data, 0, frame_samples_, encoder_.ch_layout.nb_channels,
                         encoder_.sample_fmt);
  if (until - end_ > to_ticks(kMaxSilence, time_base_)) {
    silence->nb_samples = frame_samples_ - av_audio_fifo_size(fifo_.get());
    append(*silence, 0);
    end_ = until;
  }
  while (end_ < until) {
    silence->nb_samples = static_cast<int>(std::min<std::int64_t>(frame_samples_, until - end_));
    append(*silence, 0);
  }
}

void AudioResampler::emit(int least_samples) {
  for (int held = av_audio_fifo_size(fifo_.get()); held >= least_samples; held = av_audio_fifo_size(fifo_.get())) {
    const FramePtr frame = blank_frame(std::min(held, frame_samples_));
    must(av_audio_fifo_read(fifo_.get(), reinterpret_cast<void**>(frame->extended_data), frame->nb_samples));
    frame->pts = end_ - held;
    sink_(*frame);
  }
}

void AudioResampler::finish() {
  if (resampler_) resample(nullptr, std::nullopt);
  emit(1);
}

}  // namespace stretchd::pipeline::encode

#include "pipeline/encode/channel_mixer.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace stretchd::pipeline::encode {
namespace {

/// A true LFE channel ends at 120 Hz, and encoders keep about 250 Hz of it.
constexpr double kCrossoverHz = 200;
/// -1.5 dBFS, because lossy encoders overshoot.
constexpr float kLimiterCeiling = 0.84F;
constexpr float kLimiterAttackSeconds = 0.005F;
constexpr float kLimiterReleaseSeconds = 2;

std::span<float> samples_of(const AVFrame& frame, std::size_t channel) {
  return {reinterpret_cast<float*>(frame.extended_data[channel]), static_cast<std::size_t>(frame.nb_samples)};
}

bool is_identity(const codec::MixMatrix& matrix) {
  for (std::size_t output = 0; output < matrix.size(); ++output) {
    std::vector<float> expected(matrix.size());
    expected[output] = 1;
    if (matrix[output] != expected) return false;
  }
  return true;
}

}  // namespace

/// A Butterworth section. `tangent` is tan(pi * cutoff / sample rate).
double ChannelMixer::HighPass::filter(double sample, double tangent) {
  const double square = tangent * tangent;
  const double gain = 1 / (1 + std::numbers::sqrt2 * tangent + square);
  const double result = gain * sample + state[0];
  state[0] = state[1] - 2 * gain * (sample + (square - 1) * result);
  state[1] = gain * (sample - (1 - std::numbers::sqrt2 * tangent + square) * result);
  return result;
}

void ChannelMixer::configure(const AVFrame& frame) {
  from_ = codec::channels_of(frame.ch_layout);
  from_format_ = frame.format;
  matrix_ = codec::mix_matrix(from_, to_);
  const auto lfe = std::ranges::find(to_, AV_CHAN_LOW_FREQUENCY);
  rescued_channel_ =
      narrow_lfe_ && lfe != to_.end() && !codec::is_named(from_) ? static_cast<int>(lfe - to_.begin()) : -1;
  passes_through_ = rescued_channel_ < 0 && is_identity(matrix_);
  may_clip_ = std::ranges::any_of(
      matrix_, [](const std::vector<float>& gains) { return std::ssize(gains) - std::ranges::count(gains, 0.0F) > 1; });
  float_converter_.reset();
}

FramePtr ChannelMixer::to_float(const AVFrame& frame) const {
  if (frame.format == AV_SAMPLE_FMT_FLTP) return share(frame);
  FramePtr converted = make_audio_frame(AV_SAMPLE_FMT_FLTP, frame.sample_rate, from_, frame.nb_samples);
  must(swr_convert(float_converter_.get(), converted->extended_data, frame.nb_samples,
                   const_cast<const std::uint8_t**>(frame.extended_data), frame.nb_samples));
  return converted;
}

FramePtr ChannelMixer::mix(const AVFrame& frame) {
  if (frame.format != from_format_ || codec::channels_of(frame.ch_layout) != from_) configure(frame);
  if (passes_through_) return share(frame);
  if (!float_converter_ && frame.format != AV_SAMPLE_FMT_FLTP) {
    float_converter_ = make_resampler(frame, AV_SAMPLE_FMT_FLTP, frame.sample_rate);
  }
  const FramePtr source = to_float(frame);
  FramePtr mixed = make_audio_frame(AV_SAMPLE_FMT_FLTP, frame.sample_rate, to_, frame.nb_samples);
  mixed->pts = frame.pts;
  for (std::size_t output = 0; output < to_.size(); ++output) {
    const std::span sum = samples_of(*mixed, output);
    std::ranges::fill(sum, 0);
    for (std::size_t input = 0; input < from_.size(); ++input) {
      const float gain = matrix_[output][input];
      if (gain == 0) continue;
      std::ranges::transform(sum, samples_of(*source, input), sum.begin(),
                             [&](float a, float b) { return a + gain * b; });
    }
  }
  if (rescued_channel_ >= 0) rescue_lfe(*mixed);
  if (may_clip_) limit(*mixed);
  return mixed;
}

void ChannelMixer::rescue_lfe(AVFrame& mixed) {
  const double tangent = std::tan(std::numbers::pi * std::min(kCrossoverHz / mixed.sample_rate, 0.25));
  const std::span lfe = samples_of(mixed, rescued_channel_);
  for (std::size_t i = 0; i < lfe.size(); ++i) {
    const double treble = high_pass_[1].filter(high_pass_[0].filter(lfe[i], tangent), tangent);
    lfe_energy_ += lfe[i] * lfe[i];
    rescued_energy_ += treble * treble;
    for (const int front : {0, 1}) samples_of(mixed, front)[i] += static_cast<float>(treble / std::numbers::sqrt2);
  }
}

bool ChannelMixer::rescued_lfe() const {
  // The floor is about that of one second at -45 dBFS, so that an unused channel's noise does not count.
  constexpr double kMinEnergy = 1.5;
  return rescued_energy_ > std::max(kMinEnergy, lfe_energy_ / 4);
}

/// All channels get the same gain. It falls ahead of a peak, as far as the frame allows, and recovers slowly.
void ChannelMixer::limit(AVFrame& mixed) {
  const auto rate = static_cast<float>(mixed.sample_rate);
  std::vector<float> gains(mixed.nb_samples);
  for (std::size_t i = 0; i < gains.size(); ++i) {
    float peak = kLimiterCeiling;
    for (std::size_t channel = 0; channel < to_.size(); ++channel) {
      peak = std::max(peak, std::abs(samples_of(mixed, channel)[i]));
    }
    gains[i] = limiter_gain_ = std::min(limiter_gain_ + 1 / (kLimiterReleaseSeconds * rate), kLimiterCeiling / peak);
  }
  for (std::size_t i = gains.size(); i-- > 1;) {
    gains[i - 1] = std::min(gains[i - 1], gains[i] + 1 / (kLimiterAttackSeconds * rate));
  }
  for (std::size_t channel = 0; channel < to_.size(); ++channel) {
    const std::span samples = samples_of(mixed, channel);
    std::ranges::transform(samples, gains, samples.begin(), std::multiplies());
  }
}

}  // namespace stretchd::pipeline::encode

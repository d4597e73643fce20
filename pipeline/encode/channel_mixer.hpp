#pragma once

#include <array>
#include <memory>

#include "pipeline/encode/audio_frame.hpp"

namespace stretchd::pipeline::encode {

/// Mixes decoded audio of any layout to one layout, by `codec::mix_matrix`.
///
/// A downmix keeps its level, so that dialogue is as loud as before. A limiter turns down only the passages that would
/// clip.
class ChannelMixer {
 public:
  /// `narrow_lfe` says that the encoder keeps only the bass of its LFE channel.
  ChannelMixer(codec::Channels channels, bool narrow_lfe) : to_(std::move(channels)), narrow_lfe_(narrow_lfe) {}

  /// The result has the frame's timestamp and sample rate, but may have another sample format.
  [[nodiscard]] FramePtr mix(const AVFrame& frame);

  /// An unnamed channel that lands in a narrow LFE channel may be anything, such as a second language. So what it has
  /// above the bass is added to the front pair. This returns whether that was a real part of it.
  [[nodiscard]] bool rescued_lfe() const;

 private:
  /// One second-order section of a high-pass filter.
  struct HighPass {
    std::array<double, 2> state{};
    double filter(double sample, double tangent);
  };

  void configure(const AVFrame& frame);
  [[nodiscard]] FramePtr to_float(const AVFrame& frame) const;
  void rescue_lfe(AVFrame& mixed);
  void limit(AVFrame& mixed);

  codec::Channels to_;
  bool narrow_lfe_;
  // These depend on the format of the last frame.
  codec::Channels from_;
  int from_format_ = AV_SAMPLE_FMT_NONE;
  codec::MixMatrix matrix_;
  ResamplerPtr float_converter_;
  bool passes_through_ = false;
  bool may_clip_ = false;
  int rescued_channel_ = -1;

  std::array<HighPass, 2> high_pass_;
  double lfe_energy_ = 0;
  double rescued_energy_ = 0;
  float limiter_gain_ = 1;
};

}  // namespace stretchd::pipeline::encode

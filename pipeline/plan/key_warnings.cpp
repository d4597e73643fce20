#include "pipeline/plan/key_warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::plan {
namespace {

// A bitrate below these is nearly always one that was meant in kilobits. Ordinary video has about 0.1 bits a pixel.
constexpr double kMinBitsPerPixel = 0.002;
constexpr double kMinVideoBitsPerSecond = 10'000;
constexpr std::int64_t kMinAudioBitsPerSecond = 6'000;
constexpr std::int64_t kMinAudioBitsPerChannel = 4'000;

constexpr std::string_view kNoBars = "the picture covers the whole frame. Set scaling to letterbox";

std::string no_effect(std::size_t index, std::string_view key, std::string_view cause_and_advice) {
  return fmt::format("outputs[{}].{} has no effect, because {}, or leave it out.", index, key, cause_and_advice);
}

std::string too_low(std::size_t index, std::string_view key, std::int64_t rate, std::string_view what) {
  return fmt::format(
      R"(outputs[{0}].{1}.bitrate is {2} bits a second, which is far too low for {3}. For kilobits, write "{2}k".)",
      index, key, rate, what);
}

bool may_have_bars(const config::Output& spec) {
  return spec.scaling == gpu::Scaling::letterbox || spec.scaling == gpu::Scaling::none || spec.dest_rect ||
         !spec.upscale;
}

void warn_of_bitrates(const OutputPlan& output, Warnings& warnings) {
  const gpu::Size size = output.video.framing.size();
  const double pixels_per_second = av_q2d(output.video.frame_rate) * size.width * size.height;
  const auto& video = output.spec.video.bits_per_second;
  if (video && static_cast<double>(*video) < std::max(kMinVideoBitsPerSecond, kMinBitsPerPixel * pixels_per_second)) {
    warnings.add(too_low(output.index, "video", *video, fmt::format("{}x{}", size.width, size.height)));
  }
  const auto& audio = output.spec.audio.bits_per_second;
  if (!audio) return;
  for (const StreamRoute& route : output.streams.routes) {
    const int channels = route.audio.used_channels;
    if (channels > 0 && *audio < std::max(kMinAudioBitsPerSecond, kMinAudioBitsPerChannel * channels)) {
      warnings.add(too_low(output.index, "audio", *audio, count_of(channels, "channel")));
    }
    const int most = channels * codec::kMaxOpusBitratePerChannel;
    if (route.codec == AV_CODEC_ID_OPUS && channels > 0 && *audio > most) {
      warnings.add(fmt::format("outputs[{}].audio.bitrate was lowered to {}k, the most that Opus takes for {}.",
                               output.index, most / 1000, count_of(channels, "channel")));
    }
  }
}

}  // namespace

void warn_of_ignored_framing(const config::Output& spec, std::size_t index, Warnings& warnings) {
  const bool shows_blur = spec.blur_background && may_have_bars(spec);
  if (spec.focus != gpu::Focus() && spec.scaling != gpu::Scaling::fill && !shows_blur) {
    warnings.add(no_effect(index, "focus", "only fill and a blurred background use it. Set scaling to fill"));
  }
  if (spec.rtl && spec.scaling != gpu::Scaling::none) {
    warnings.add(no_effect(index, "rtl", "it aligns only an unscaled picture. Set scaling to none"));
  }
  if (spec.blur_background && !shows_blur) warnings.add(no_effect(index, "background", kNoBars));
}

void warn_of_keys(const OutputPlan& output, const VideoInfo& input, Warnings& warnings) {
  const config::Output& spec = output.spec;
  warn_of_ignored_framing(spec, output.index, warnings);
  // A colour also shows through a transparent source.
  if (spec.background != gpu::kBlack && !may_have_bars(spec) && !traits_of(input.format.pixel_format).alpha) {
    warnings.add(no_effect(output.index, "background", kNoBars));
  }
  const AVCodec& encoder = *output.video.encoder;
  if (spec.video.speed != config::Video().speed &&
      codec::encoder_traits(encoder).family == codec::EncoderFamily::other) {
    warnings.add(no_effect(output.index, "video.speed",
                           fmt::format("it is not mapped for the {} encoder. Choose another codec", encoder.name)));
  }
  warn_of_bitrates(output, warnings);
}

}  // namespace stretchd::pipeline::plan

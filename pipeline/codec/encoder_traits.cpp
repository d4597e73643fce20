#include "pipeline/codec/encoder_traits.hpp"

#include <algorithm>
#include <iterator>

#include "pipeline/codec/codecs.hpp"

namespace stretchd::pipeline::codec {
namespace {

constexpr EncoderTraits kEncoders[] = {
    {.name = "libx264",
     .family = EncoderFamily::x264,
     .preferred = true,
     .fallback = "libx264rgb",
     .reads_frame_rate = true,
     .joinable = true},
    {.name = "libx264rgb", .family = EncoderFamily::x264, .reads_frame_rate = true, .joinable = true},
    {.name = "libx265", .family = EncoderFamily::x265, .preferred = true, .reads_frame_rate = true, .joinable = true},
    // Far faster than libaom, but it takes only 4:2:0 and holds back seconds of frames.
    {.name = "libsvtav1",
     .family = EncoderFamily::svt_av1,
     .preferred = true,
     .fallback = "libaom-av1",
     .reads_frame_rate = true,
     .joinable = true,
     .forced_keyframes = ForcedKeyframes::only_with_crf,
     .low_latency = false,
     .needs_even_size = true,
     .min_side = 64,
     .hangs_if_closed_unused = true},
    {.name = "libaom-av1", .family = EncoderFamily::aom, .preferred = true, .joinable = true},
    {.name = "librav1e",
     .family = EncoderFamily::rav1e,
     .reads_frame_rate = true,
     .joinable = true,
     .forced_keyframes = ForcedKeyframes::never},
    {.name = "libvpx-vp9", .family = EncoderFamily::vp9, .preferred = true, .joinable = true},
    {.name = "libvpx", .family = EncoderFamily::vp8, .joinable = true},
    {.name = "libtheora", .forced_keyframes = ForcedKeyframes::never, .always_detects_scenes = true},
    {.name = "libxvid", .always_detects_scenes = true},
    {.name = "libopus", .preferred = true},
    {.name = "libmp3lame", .preferred = true},
};

}  // namespace

const EncoderTraits& encoder_traits(const AVCodec& encoder) {
  static constexpr EncoderTraits kUnlisted;
  const EncoderTraits* found = std::ranges::find(kEncoders, encoder.name, &EncoderTraits::name);
  return found != std::end(kEncoders) ? *found : kUnlisted;
}

const AVCodec* preferred_encoder(AVCodecID codec) {
  for (const EncoderTraits& traits : kEncoders) {
    const AVCodec* encoder = traits.preferred ? avcodec_find_encoder_by_name(traits.name.data()) : nullptr;
    if (encoder != nullptr && encoder->id == codec) return encoder;
  }
  const AVCodec* encoder = avcodec_find_encoder(codec);
  constexpr int kExcludedCapabilities = AV_CODEC_CAP_EXPERIMENTAL | AV_CODEC_CAP_HARDWARE | AV_CODEC_CAP_HYBRID;
  return encoder != nullptr && (encoder->capabilities & kExcludedCapabilities) == 0 ? encoder : nullptr;
}

const AVCodec* fallback_encoder(const AVCodec& encoder) {
  const char* name = encoder_traits(encoder).fallback;
  return name != nullptr ? avcodec_find_encoder_by_name(name) : nullptr;
}

bool can_be_joined(const AVCodec& encoder) { return is_intra_only(encoder.id) || encoder_traits(encoder).joinable; }

}  // namespace stretchd::pipeline::codec

#include "pipeline/plan/output_choice.hpp"

extern "C" {
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
}
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/spelling.hpp"
#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/plan/container_choice.hpp"

namespace stretchd::pipeline::plan {
namespace {

using config::AudioCodec;
using config::VideoCodec;

Error cannot_hold(const codec::Container& container, AVCodecID codec, const std::string& pointer) {
  const bool audio = avcodec_get_type(codec) == AVMEDIA_TYPE_AUDIO;
  std::string others;
  for (const AVCodecID other : audio ? container.audio : container.video) {
    const bool nameable = audio || std::any_of(codec::kVideoCodecs.begin(), codec::kVideoCodecs.end(),
                                               [&](auto e) { return e.second == other; });
    if (nameable) others += codec::codec_name(other) + ", ";
  }
  return {kUnsupportedCodec,
          fmt::format("The {} container cannot hold {}. Use {}or another container, such as .mkv.", container.name,
                      codec::codec_name(codec), others.empty() ? "none, " : others),
          pointer};
}

const AVCodec& named_encoder(const config::Video& video, const codec::Container& container,
                             const std::string& pointer) {
  const AVCodec* encoder = avcodec_find_encoder_by_name(config::lower_case(video.encoder).c_str());
  if (encoder == nullptr || encoder->type != AVMEDIA_TYPE_VIDEO || encoder->id == AV_CODEC_ID_WRAPPED_AVFRAME) {
    throw Error(kUnknownEncoder,
                fmt::format(R"(The FFmpeg here has no video encoder "{}". `ffmpeg -encoders` lists them; or leave it )"
                            "out and set video.codec.",
                            video.encoder),
                pointer);
  }
  if (video.codec != VideoCodec::automatic && encoder->id != codec::codec_id(video.codec)) {
    throw Error(kInvalidValue,
                fmt::format("The encoder {} writes {}, but video.codec is {}. Leave one of them out.", encoder->name,
                            codec::codec_name(encoder->id), codec::codec_name(codec::codec_id(video.codec))),
                pointer);
  }
  if (!codec::muxer_supports(container, encoder->id)) throw cannot_hold(container, encoder->id, pointer);
  return *encoder;
}

bool supports_format(const AVCodec& encoder, AVPixelFormat format) {
  const auto formats = pixel_formats_of(encoder);
  return formats.empty() || std::count(formats.begin(), formats.end(), format) != 0;
}

const AVCodec& choose_encoder(const config::Video& video, const codec::Container& container, AVPixelFormat format,
                              std::size_t index) {
  if (!video.encoder.empty()) return named_encoder(video, container, output_pointer(index, "/video/encoder"));
  const std::string pointer = output_pointer(index, "/video/codec");
  const AVCodecID codec = video.codec == VideoCodec::automatic ? container.video[0] : codec::codec_id(video.codec);
  if (!codec::contains(container.video, codec)) throw cannot_hold(container, codec, pointer);
  const AVCodec* encoder = codec::preferred_encoder(codec);
  if (encoder == nullptr) {
    throw Error(kUnknownEncoder,
                fmt::format("The FFmpeg here cannot encode {}. Choose another codec.", codec::codec_name(codec)),
                pointer);
  }
  if (format == AV_PIX_FMT_NONE || supports_format(*encoder, format)) return *encoder;
  const AVCodec* fallback = codec::fallback_encoder(*encoder);
  return fallback != nullptr && supports_format(*fallback, format) ? *fallback : *encoder;
}

void check_pixel_format(const OutputChoice& choice) {
  const AVPixelFormat format = choice.pixel_format;
  if (format == AV_PIX_FMT_NONE) return;
  const std::string pointer = output_pointer(choice.index, "/video/pixel_format");
  const PixelTraits traits = traits_of(format);
  const bool planar = av_pix_fmt_count_planes(format) >= 3 || traits.gray;
  if (choice.container.name == "y4m" && (traits.rgb || !planar)) {
    throw Error(
        kUnsupportedCodec,
        fmt::format("Y4M holds only planar YUV, not {}. Use yuv420p or the like, or a raw output.", name_of(format)),
        pointer);
  }
  if (supports_format(choice.encoder, format)) return;
  std::string formats;
  for (const AVPixelFormat other : pixel_formats_of(choice.encoder)) {
    formats += (formats.empty() ? "" : ", ") + name_of(other);
  }
  throw Error(
      kUnsupportedCodec,
      fmt::format("The encoder {} cannot write {}. Use one of {}.", choice.encoder.name, name_of(format), formats),
      pointer);
}

void check_rate_control(const OutputChoice& choice) {
  const config::Video& video = choice.spec.video;
  const AVCodecID codec = choice.encoder.id;
  if (video.bits_per_second && (codec::is_lossless(codec) || codec == AV_CODEC_ID_PRORES)) {
    throw Error(kInvalidValue, fmt::format("{} has no bitrate to set. Leave it out.", codec::codec_name(codec)),
                output_pointer(choice.index, "/video/bitrate"));
  }
  if (!video.crf) return;
  const std::string pointer = output_pointer(choice.index, "/video/crf");
  const AVClass* options = choice.encoder.priv_class;
  if (options == nullptr ||
      av_opt_find(static_cast<void*>(&options), "crf", nullptr, 0, AV_OPT_SEARCH_FAKE_OBJ) == nullptr) {
    throw Error(kInvalidValue, fmt::format("The encoder {} has no crf. Leave it out.", choice.encoder.name), pointer);
  }
  const int max_crf = codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_HEVC ? 51 : 63;
  if (*video.crf > max_crf) {
    throw Error(kInvalidValue, fmt::format("The crf of {} goes from 0 to {}.", codec::codec_name(codec), max_crf),
                pointer);
  }
}

void check_audio(const OutputChoice& choice) {
  const config::Audio& audio = choice.spec.audio;
  const AVCodecID codec = codec::codec_id(audio.codec);
  const std::string pointer = output_pointer(choice.index, "/audio/codec");
  if (codec != AV_CODEC_ID_NONE && !codec::contains(choice.container.audio, codec)) {
    throw cannot_hold(choice.container, codec, pointer);
  }
  if (audio.bits_per_second && (audio.codec == AudioCodec::copy || audio.codec == AudioCodec::flac)) {
    throw Error(kInvalidValue, "Copied or lossless audio has no bitrate to set. Leave it out, or use aac or opus.",
                output_pointer(choice.index, "/audio/bitrate"));
  }
}

}  // namespace

OutputChoice choose_output(const config::Output& spec, std::size_t index) {
  const codec::Container& container = choose_container(spec, index);
  const AVPixelFormat format =
      spec.video.pixel_format.empty()
          ? AV_PIX_FMT_NONE
          : parse_pixel_format(spec.video.pixel_format, output_pointer(index, "/video/pixel_format"));
  const OutputChoice choice{spec, index, container, choose_encoder(spec.video, container, format, index), format};
  check_pixel_format(choice);
  check_rate_control(choice);
  check_audio(choice);
  return choice;
}

}  // namespace stretchd::pipeline::plan

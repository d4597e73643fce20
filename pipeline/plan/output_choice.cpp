#include "pipeline/plan/output_choice.hpp"

extern "C" {
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
}
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/spelling.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/jobs/run.hpp"

namespace stretchd::pipeline {
namespace {

using config::AudioCodec;
using config::VideoCodec;

constexpr std::array<std::pair<VideoCodec, AVCodecID>, 7> kVideoCodecs{{{VideoCodec::h264, AV_CODEC_ID_H264},
                                                                        {VideoCodec::hevc, AV_CODEC_ID_HEVC},
                                                                        {VideoCodec::av1, AV_CODEC_ID_AV1},
                                                                        {VideoCodec::vp9, AV_CODEC_ID_VP9},
                                                                        {VideoCodec::prores, AV_CODEC_ID_PRORES},
                                                                        {VideoCodec::ffv1, AV_CODEC_ID_FFV1},
                                                                        {VideoCodec::raw, AV_CODEC_ID_RAWVIDEO}}};
constexpr std::array kAudioCodecs{AV_CODEC_ID_AAC, AV_CODEC_ID_OPUS, AV_CODEC_ID_FLAC};

AVCodecID video_codec_id(VideoCodec codec) {
  const auto* entry = std::find_if(kVideoCodecs.begin(), kVideoCodecs.end(), [&](auto e) { return e.first == codec; });
  return entry != kVideoCodecs.end() ? entry->second : AV_CODEC_ID_NONE;
}

/// As the job document spells it.
std::string codec_name(AVCodecID codec) { return codec == AV_CODEC_ID_RAWVIDEO ? "raw" : avcodec_get_name(codec); }

Error cannot_hold(const Container& container, AVCodecID codec, const std::string& pointer) {
  const bool audio = avcodec_get_type(codec) == AVMEDIA_TYPE_AUDIO;
  std::string others;
  for (const AVCodecID other : audio ? container.audio : container.video) {
    const bool nameable =
        audio || std::any_of(kVideoCodecs.begin(), kVideoCodecs.end(), [&](auto e) { return e.second == other; });
    if (nameable) others += codec_name(other) + ", ";
  }
  return {kUnsupportedCodec,
          fmt::format("The {} container cannot hold {}. Use {}or another container, such as .mkv.", container.name,
                      codec_name(codec), others.empty() ? "none, " : others),
          pointer};
}

const AVCodec& named_encoder(const config::Video& video, const Container& container, const std::string& pointer) {
  const AVCodec* encoder = avcodec_find_encoder_by_name(config::lower_case(video.encoder).c_str());
  if (encoder == nullptr || encoder->type != AVMEDIA_TYPE_VIDEO || encoder->id == AV_CODEC_ID_WRAPPED_AVFRAME) {
    throw Error(kUnknownEncoder,
                fmt::format(R"(The FFmpeg here has no video encoder "{}". `ffmpeg -encoders` lists them; or leave it )"
                            "out and set video.codec.",
                            video.encoder),
                pointer);
  }
  if (video.codec != VideoCodec::automatic && encoder->id != video_codec_id(video.codec)) {
    throw Error(kInvalidValue,
                fmt::format("The encoder {} writes {}, but video.codec is {}. Leave one of them out.", encoder->name,
                            codec_name(encoder->id), codec_name(video_codec_id(video.codec))),
                pointer);
  }
  if (!muxer_takes(container, encoder->id)) throw cannot_hold(container, encoder->id, pointer);
  return *encoder;
}

bool takes_format(const AVCodec& encoder, AVPixelFormat format) {
  const auto formats = pixel_formats_of(encoder);
  return formats.empty() || std::count(formats.begin(), formats.end(), format) != 0;
}

const AVCodec& choose_encoder(const config::Video& video, const Container& container, AVPixelFormat format,
                              std::size_t index) {
  if (!video.encoder.empty()) return named_encoder(video, container, output_pointer(index, "/video/encoder"));
  const std::string pointer = output_pointer(index, "/video/codec");
  const AVCodecID codec = video.codec == VideoCodec::automatic ? container.video[0] : video_codec_id(video.codec);
  if (!contains(container.video, codec)) throw cannot_hold(container, codec, pointer);
  const AVCodec* encoder = preferred_encoder(codec);
  if (encoder == nullptr) {
    throw Error(kUnknownEncoder,
                fmt::format("The FFmpeg here cannot encode {}. Choose another codec.", codec_name(codec)), pointer);
  }
  if (format == AV_PIX_FMT_NONE || takes_format(*encoder, format)) return *encoder;
  // SVT-AV1 is 4:2:0 only, and x264 has a separate entrance for RGB.
  const AVCodec* other = avcodec_find_encoder_by_name(codec == AV_CODEC_ID_AV1 ? "libaom-av1" : "libx264rgb");
  return other != nullptr && other->id == codec && takes_format(*other, format) ? *other : *encoder;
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
  if (takes_format(choice.encoder, format)) return;
  std::string formats;
  for (const AVPixelFormat other : pixel_formats_of(choice.encoder))
    formats += (formats.empty() ? "" : ", ") + name_of(other);
  throw Error(
      kUnsupportedCodec,
      fmt::format("The encoder {} cannot write {}. Use one of {}.", choice.encoder.name, name_of(format), formats),
      pointer);
}

void check_rate_control(const OutputChoice& choice) {
  const config::Video& video = choice.spec.video;
  const AVCodecID codec = choice.encoder.id;
  if (video.bits_per_second && (is_lossless(codec) || codec == AV_CODEC_ID_PRORES)) {
    throw Error(kInvalidValue, fmt::format("{} has no bitrate to set. Leave it out.", codec_name(codec)),
                output_pointer(choice.index, "/video/bitrate"));
  }
  if (!video.crf) return;
  const std::string pointer = output_pointer(choice.index, "/video/crf");
  const AVClass* options = choice.encoder.priv_class;
  if (options == nullptr ||
      av_opt_find(static_cast<void*>(&options), "crf", nullptr, 0, AV_OPT_SEARCH_FAKE_OBJ) == nullptr) {
    throw Error(kInvalidValue, fmt::format("The encoder {} has no crf. Leave it out.", choice.encoder.name), pointer);
  }
  const int worst = codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_HEVC ? 51 : 63;
  if (*video.crf > worst) {
    throw Error(kInvalidValue, fmt::format("The crf of {} goes from 0 to {}.", codec_name(codec), worst), pointer);
  }
}

void check_audio(const OutputChoice& choice) {
  const config::Audio& audio = choice.spec.audio;
  const AVCodecID codec = codec_id(audio.codec);
  const std::string pointer = output_pointer(choice.index, "/audio/codec");
  if (codec != AV_CODEC_ID_NONE && !contains(choice.container.audio, codec)) {
    throw cannot_hold(choice.container, codec, pointer);
  }
  if (audio.bits_per_second && (audio.codec == AudioCodec::copy || audio.codec == AudioCodec::flac)) {
    throw Error(kInvalidValue, "Copied or lossless sound has no bitrate to set. Leave it out, or use aac or opus.",
                output_pointer(choice.index, "/audio/bitrate"));
  }
}

}  // namespace

const AVCodec* preferred_encoder(AVCodecID codec) {
  for (const char* name : {"libx264", "libx265", "libsvtav1", "libaom-av1", "libvpx-vp9", "libopus", "libmp3lame"}) {
    const AVCodec* encoder = avcodec_find_encoder_by_name(name);
    if (encoder != nullptr && encoder->id == codec) return encoder;
  }
  const AVCodec* encoder = avcodec_find_encoder(codec);
  constexpr int kUnfit = AV_CODEC_CAP_EXPERIMENTAL | AV_CODEC_CAP_HARDWARE | AV_CODEC_CAP_HYBRID;
  return encoder != nullptr && (encoder->capabilities & kUnfit) == 0 ? encoder : nullptr;
}

AVCodecID codec_id(AudioCodec codec) {
  switch (codec) {
    case AudioCodec::aac: return AV_CODEC_ID_AAC;
    case AudioCodec::opus: return AV_CODEC_ID_OPUS;
    case AudioCodec::flac: return AV_CODEC_ID_FLAC;
    default: return AV_CODEC_ID_NONE;
  }
}

OutputChoice choose_output(const config::Output& spec, std::size_t index) {
  const Container& container = choose_container(spec, index);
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

Capabilities capabilities() {
  Capabilities found{.ffmpeg_version = av_version_info()};
  for (const auto& codec : kVideoCodecs) {
    if (preferred_encoder(codec.second) != nullptr) found.video_codecs.push_back(codec_name(codec.second));
  }
  for (const AVCodecID codec : kAudioCodecs) {
    if (preferred_encoder(codec) != nullptr) found.audio_codecs.push_back(codec_name(codec));
  }
  for (const Container& container : all_containers()) found.containers.emplace_back(container.name);
  return found;
}

}  // namespace stretchd::pipeline

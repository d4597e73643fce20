#pragma once

#include <array>
#include <string>
#include <utility>

#include "config/job.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::codec {

/// The video codecs that `video.codec` can name.
inline constexpr std::array<std::pair<config::VideoCodec, AVCodecID>, 7> kVideoCodecs{{
    {config::VideoCodec::h264, AV_CODEC_ID_H264},
    {config::VideoCodec::hevc, AV_CODEC_ID_HEVC},
    {config::VideoCodec::av1, AV_CODEC_ID_AV1},
    {config::VideoCodec::vp9, AV_CODEC_ID_VP9},
    {config::VideoCodec::prores, AV_CODEC_ID_PRORES},
    {config::VideoCodec::ffv1, AV_CODEC_ID_FFV1},
    {config::VideoCodec::raw, AV_CODEC_ID_RAWVIDEO},
}};
/// The audio codecs that `audio.codec` can name.
inline constexpr std::array<std::pair<config::AudioCodec, AVCodecID>, 3> kAudioCodecs{{
    {config::AudioCodec::aac, AV_CODEC_ID_AAC},
    {config::AudioCodec::opus, AV_CODEC_ID_OPUS},
    {config::AudioCodec::flac, AV_CODEC_ID_FLAC},
}};

// Both return AV_CODEC_ID_NONE for a value that names no codec, such as `automatic`.
[[nodiscard]] AVCodecID codec_id(config::VideoCodec codec);
[[nodiscard]] AVCodecID codec_id(config::AudioCodec codec);
/// The codec's name as the job document spells it.
[[nodiscard]] std::string codec_name(AVCodecID codec);

[[nodiscard]] inline bool is_lossless(AVCodecID codec) {
  return codec == AV_CODEC_ID_RAWVIDEO || codec == AV_CODEC_ID_FFV1;
}
/// Whether every frame of `codec` is a keyframe, as this program encodes it.
[[nodiscard]] bool is_intra_only(AVCodecID codec);

}  // namespace stretchd::pipeline::codec

#pragma once

#include <string_view>

#include "config/field.hpp"
#include "config/job.hpp"

/// How the job document spells each enumerator.
namespace stretchd::config {

inline constexpr Choice<Deinterlace> kDeinterlaceNames[] = {
    {"auto", Deinterlace::automatic},    {"on", Deinterlace::on},
    {"off", Deinterlace::off},           {"fields", Deinterlace::fields},
    {"telecine", Deinterlace::telecine}, {"true", Deinterlace::on, true},
    {"false", Deinterlace::off, true},
};

inline constexpr Choice<gpu::Scaling> kScalingNames[] = {
    {"letterbox", gpu::Scaling::letterbox},
    {"stretch", gpu::Scaling::stretch},
    {"none", gpu::Scaling::none},
    {"fill", gpu::Scaling::fill},
    {"DXGI_SCALING_ASPECT_RATIO_STRETCH", gpu::Scaling::letterbox, true},
    {"DXGI_SCALING_STRETCH", gpu::Scaling::stretch, true},
    {"DXGI_SCALING_NONE", gpu::Scaling::none, true},
};

inline constexpr Choice<gpu::Filter> kFilterNames[] = {
    {"bicubic", gpu::Filter::bicubic},
    {"point", gpu::Filter::point},
    {"linear", gpu::Filter::linear},
    {"lanczos", gpu::Filter::lanczos},
    {"none", gpu::Filter::none},
    {"nearest", gpu::Filter::point, true},
    {"bilinear", gpu::Filter::linear, true},
    {"D3DTEXF_POINT", gpu::Filter::point, true},
    {"D3DTEXF_LINEAR", gpu::Filter::linear, true},
    {"D3DTEXF_NONE", gpu::Filter::none, true},
};

inline constexpr Choice<VideoCodec> kVideoCodecNames[] = {
    {"auto", VideoCodec::automatic},
    {"h264", VideoCodec::h264},
    {"hevc", VideoCodec::hevc},
    {"av1", VideoCodec::av1},
    {"vp9", VideoCodec::vp9},
    {"prores", VideoCodec::prores},
    {"ffv1", VideoCodec::ffv1},
    {"raw", VideoCodec::raw},
    {"h.264", VideoCodec::h264, true},
    {"avc", VideoCodec::h264, true},
    {"h265", VideoCodec::hevc, true},
    {"h.265", VideoCodec::hevc, true},
    {"rawvideo", VideoCodec::raw, true},
};

inline constexpr Choice<Speed> kSpeedNames[] = {
    {"ultrafast", Speed::ultrafast}, {"superfast", Speed::superfast}, {"veryfast", Speed::veryfast},
    {"faster", Speed::faster},       {"fast", Speed::fast},           {"medium", Speed::medium},
    {"slow", Speed::slow},           {"slower", Speed::slower},       {"veryslow", Speed::veryslow},
    {"placebo", Speed::placebo},
};

inline constexpr Choice<Hdr> kHdrNames[] = {{"auto", Hdr::automatic}, {"keep", Hdr::keep}, {"tonemap", Hdr::tonemap}};

inline constexpr Choice<AudioCodec> kAudioCodecNames[] = {
    {"auto", AudioCodec::automatic}, {"copy", AudioCodec::copy}, {"aac", AudioCodec::aac},
    {"opus", AudioCodec::opus},      {"flac", AudioCodec::flac}, {"none", AudioCodec::none},
};

inline constexpr Choice<Backend> kBackendNames[] = {
    {"auto", Backend::automatic}, {"cpu", Backend::cpu}, {"vulkan", Backend::vulkan}};

template <typename Enum, std::size_t kCount>
[[nodiscard]] constexpr std::string_view name_of(Enum value, const Choice<Enum> (&choices)[kCount]) {
  for (const Choice<Enum>& each : choices) {
    if (each.value == value) return each.name;
  }
  return {};
}

}  // namespace stretchd::config

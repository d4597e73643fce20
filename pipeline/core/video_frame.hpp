#pragma once

extern "C" {
#include <libavutil/mastering_display_metadata.h>
}

#include <algorithm>
#include <bit>
#include <optional>

#include "gpu/core/color.hpp"
#include "gpu/core/geometry.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

/// A frame's colour description: matrix, range, chroma siting, primaries and transfer. None is ever "unspecified".
struct Colors {
  gpu::ColorSpace space{.matrix = gpu::Matrix::bt709};
  AVColorPrimaries primaries = AVCOL_PRI_BT709;
  AVColorTransferCharacteristic transfer = AVCOL_TRC_BT709;

  [[nodiscard]] bool hdr() const { return transfer == AVCOL_TRC_SMPTE2084 || transfer == AVCOL_TRC_ARIB_STD_B67; }
  /// Whether the primaries differ enough from BT.709 to be worth converting. Those of standard definition do not.
  [[nodiscard]] bool wide_gamut() const {
    return primaries == AVCOL_PRI_BT2020 || primaries == AVCOL_PRI_SMPTE431 || primaries == AVCOL_PRI_SMPTE432;
  }
  friend bool operator==(const Colors&, const Colors&) = default;
};

/// Closed captions travel with a frame as the triplets of bytes that ATSC A/53 defines.
inline constexpr std::size_t kCaptionTripletBytes = 3;

struct HdrMetadata {
  std::optional<AVMasteringDisplayMetadata> mastering;
  std::optional<AVContentLightMetadata> light_level;
};

/// Some frames are made for only some of a job's outputs. The role travels in AVFrame::opaque.
enum class FrameRole : std::uintptr_t {
  original,
  second_field,  ///< It shows the second field of the interlaced frame before it.
  filler,        ///< It fills a gap in the video.
};

[[nodiscard]] inline FrameRole role_of(const AVFrame& frame) { return std::bit_cast<FrameRole>(frame.opaque); }
inline void set_role(AVFrame& frame, FrameRole role) { frame.opaque = std::bit_cast<void*>(role); }

/// A decoded frame, with the metadata needed to display it correctly. Its time and duration are in the AVFrame.
struct VideoFrame {
  FramePtr frame;
  gpu::Ratio pixel_aspect;
  gpu::Orientation orientation = gpu::Orientation::identity;
  Colors colors;
  HdrMetadata hdr;
};

/// Returns another reference to the same pixels.
[[nodiscard]] inline VideoFrame share(const VideoFrame& video) {
  return {share(*video.frame), video.pixel_aspect, video.orientation, video.colors, video.hdr};
}

struct FrameGeometry {
  gpu::Size stored;  ///< The size in memory, before rotation and pixel aspect are applied.
  gpu::Ratio pixel_aspect;
  gpu::Orientation orientation = gpu::Orientation::identity;

  friend bool operator==(const FrameGeometry&, const FrameGeometry&) = default;
};

[[nodiscard]] inline FrameGeometry geometry_of(const VideoFrame& video) {
  return {{video.frame->width, video.frame->height}, video.pixel_aspect, video.orientation};
}

/// Everything about a VideoFrame but its pixels and its time.
struct FrameFormat {
  FrameGeometry geometry;
  AVPixelFormat pixel_format = AV_PIX_FMT_NONE;
  Colors colors;
  HdrMetadata hdr;
};

[[nodiscard]] inline FrameFormat frame_format_of(const VideoFrame& video) {
  return {geometry_of(video), static_cast<AVPixelFormat>(video.frame->format), video.colors, video.hdr};
}

/// Whether `size` has at most 576 lines and is under 1280 wide, in landscape or portrait orientation.
[[nodiscard]] inline bool is_standard_definition(gpu::Size size) {
  return std::min(size.width, size.height) <= 576 && std::max(size.width, size.height) < 1280;
}

}  // namespace stretchd::pipeline::inline core

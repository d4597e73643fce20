#pragma once

#include <string>

#include "gpu/core/image.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

struct PixelTraits {
  int depth = 8;
  gpu::Size grid{1, 1};  ///< How many pixels share a chroma sample.
  bool rgb = false;      ///< Paletted and Bayer formats too.
  bool gray = false;
  bool alpha = false;
  bool full_range = false;  ///< By its name, as yuvj420p is.
};
[[nodiscard]] PixelTraits traits_of(AVPixelFormat format);

[[nodiscard]] inline AVPixelFormat format_of(const AVFrame& frame) { return static_cast<AVPixelFormat>(frame.format); }
[[nodiscard]] inline gpu::Size size_of(const AVFrame& frame) { return {frame.width, frame.height}; }
[[nodiscard]] std::string name_of(AVPixelFormat format);

/// Takes any letter case. Throws kInvalidValue at `pointer` for a name that FFmpeg does not know.
[[nodiscard]] AVPixelFormat parse_pixel_format(const std::string& name, const std::string& pointer);

/// The stage's name for the same bytes; `unknown` if it has none.
[[nodiscard]] gpu::Format stage_format(AVPixelFormat format);

/// yuv420p for yuvj420p, and so on; any other format as it is.
[[nodiscard]] AVPixelFormat without_range(AVPixelFormat format);

/// The planar YUV format of the stage, at 8 or 10 bits, that loses least of a picture with `traits`.
[[nodiscard]] AVPixelFormat planar_yuv(const PixelTraits& traits);

/// `format` if the stage reads it, else the one to unpack it to.
[[nodiscard]] AVPixelFormat nearest_stage_format(AVPixelFormat format);

/// The frame's own pixels; its format must be one of the stage's.
[[nodiscard]] gpu::ImageView view_of(const AVFrame& frame, const gpu::ColorSpace& color_space);

}  // namespace stretchd::pipeline::inline core

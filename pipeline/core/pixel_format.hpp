#pragma once

#include <string>

#include "gpu/core/image.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

struct PixelTraits {
  int depth = 8;
  gpu::Size grid{1, 1};  ///< How many pixels share a chroma sample.
  bool rgb = false;      ///< Also true for paletted and Bayer formats.
  bool gray = false;
  bool alpha = false;
  bool full_range = false;  ///< The format itself implies full range, as yuvj420p does.
};
[[nodiscard]] PixelTraits traits_of(AVPixelFormat format);

[[nodiscard]] inline AVPixelFormat format_of(const AVFrame& frame) { return static_cast<AVPixelFormat>(frame.format); }
[[nodiscard]] inline gpu::Size size_of(const AVFrame& frame) { return {frame.width, frame.height}; }
[[nodiscard]] std::string name_of(AVPixelFormat format);

/// Ignores case. Throws kInvalidValue at `pointer` for a name that FFmpeg does not know.
[[nodiscard]] AVPixelFormat parse_pixel_format(const std::string& name, const std::string& pointer);

/// The GPU stage's format with the same memory layout, or `unknown` if it has none.
[[nodiscard]] gpu::Format stage_format(AVPixelFormat format);

/// Maps yuvj420p to yuv420p, and likewise the other yuvj formats. Any other format is returned unchanged.
[[nodiscard]] AVPixelFormat without_range(AVPixelFormat format);

/// The GPU stage's planar YUV format, at 8 or 10 bits, that best preserves a frame with `traits`.
[[nodiscard]] AVPixelFormat planar_yuv(const PixelTraits& traits);

/// Returns `format` if the GPU stage supports it, and otherwise the supported format to convert it to.
[[nodiscard]] AVPixelFormat nearest_stage_format(AVPixelFormat format);

/// A view of the frame's pixels, without a copy. The GPU stage must support the frame's format.
[[nodiscard]] gpu::ImageView view_of(const AVFrame& frame, const gpu::ColorSpace& color_space);

}  // namespace stretchd::pipeline::inline core

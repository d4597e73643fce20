#pragma once

#include <array>

#include "gpu/core/color.hpp"
#include "gpu/core/format_info.hpp"

namespace stretchd::gpu {

using Vector4 = std::array<double, 4>;

/// dest = dest_origin + gain * (source - source_origin), between sample values. The origins are the two blacks, so
/// black and grey stay exact however the gains are rounded. A source without alpha is opaque.
struct ColorTransform {
  std::array<Vector4, 4> gain{};
  Vector4 source_origin{};
  Vector4 dest_origin{};
};

/// Any format that is not YUV counts as full-range RGB.
[[nodiscard]] ColorTransform color_transform(const FormatInfo& source, const ColorSpace& source_space,
                                             const FormatInfo& dest, const ColorSpace& dest_space);

/// The sample values of `color` in `format`, unrounded.
[[nodiscard]] Vector4 color_values(Color color, const FormatInfo& format, const ColorSpace& space);

}  // namespace stretchd::gpu

#pragma once

#include <array>
#include <cstdint>

#include "gpu/core/color.hpp"
#include "gpu/core/format.hpp"

namespace stretchd::gpu {

/// One colour in one format: the bytes of a block of each plane.
using FillPattern = std::array<std::array<std::uint8_t, 16>, 4>;

[[nodiscard]] FillPattern fill_pattern(Color color, Format format, const ColorSpace& space);

}  // namespace stretchd::gpu

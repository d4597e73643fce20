#pragma once

#include <array>
#include <cstddef>

#include "gpu/core/image.hpp"

namespace stretchd::gpu {

/// How a surface that the device makes lies in memory, which is Direct3D's way: planes one after the other, a
/// chroma plane's pitch in proportion to the luma plane's. Every row starts a multiple of 64 bytes in.
struct ImageLayout {
  ImageLayout(Format image_format, Size image_size);

  [[nodiscard]] ImageView view(std::uint8_t* memory) const;

  Format format;
  Size size;
  std::array<std::size_t, 4> offset{};
  std::array<std::size_t, 4> pitch{};
  std::size_t bytes = 0;
};

}  // namespace stretchd::gpu

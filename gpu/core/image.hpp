#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "color.hpp"
#include "format.hpp"
#include "geometry.hpp"

namespace stretchd::gpu {

struct Plane {
  std::uint8_t* data = nullptr;
  std::ptrdiff_t pitch = 0;  ///< Bytes from one row to the next; negative for bottom-up rows.

  [[nodiscard]] std::uint8_t* row(int y) const { return data + y * pitch; }
};

/// Pixels that someone else owns. They need no alignment or padding: nothing past the end of a row is touched.
struct ImageView {
  Format format = Format::unknown;
  Size size;
  std::array<Plane, 4> planes{};
  ColorSpace color_space;
};

}  // namespace stretchd::gpu

#pragma once

#include <cstdint>

namespace stretchd::gpu {

/// D3DCOLOR: 0xAARRGGBB, full range.
using Color = std::uint32_t;
inline constexpr Color kBlack = 0xff000000;

enum class Matrix : std::uint8_t { bt601, bt709, bt2020, smpte240m, fcc };
enum class Range : std::uint8_t { limited, full };

/// Where a chroma sample lies among the luma samples that it covers.
enum class ChromaSiting : std::uint8_t { left, center, top_left, top, bottom_left, bottom };

/// How a YUV surface's samples are read. RGB surfaces are full range and ignore it.
struct ColorSpace {
  Matrix matrix = Matrix::bt601;
  Range range = Range::limited;
  ChromaSiting siting = ChromaSiting::left;
  friend constexpr bool operator==(const ColorSpace&, const ColorSpace&) = default;
};

}  // namespace stretchd::gpu

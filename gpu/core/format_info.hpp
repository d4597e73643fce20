#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "gpu/core/format.hpp"

namespace stretchd::gpu {

enum class FormatClass : std::uint8_t {
  rgb,
  yuv,
  compressed,
  depth_stencil,
  palette,
  data,  ///< One-channel, two-channel and bump formats.
};

enum class Number : std::uint8_t { unorm, snorm, half, single };

/// Where one channel's samples lie: sample (x, y) is `bits` bits, `shift` up from the bottom of the little-endian
/// word of `bytes` bytes at `offset + x * step` in row y of `plane`.
struct Channel {
  int plane = 0;
  int offset = 0;
  int step = 0;
  int bytes = 0;
  int shift = 0;
  int bits = 0;
  Number number = Number::unorm;
  Size cell{1, 1};  ///< The pixels that share a sample.

  [[nodiscard]] constexpr bool present() const { return bits != 0; }
  /// The sample value that stands for 1.
  [[nodiscard]] constexpr double unit() const {
    if (number == Number::unorm) return static_cast<double>((1ULL << bits) - 1);
    return number == Number::snorm ? static_cast<double>((1ULL << (bits - 1)) - 1) : 1.0;
  }
};

/// A plane is rows of blocks, each `bytes` long and covering `cell` pixels.
struct Block {
  int bytes = 0;
  Size cell{1, 1};
};

inline constexpr int kAlpha = 3;

struct FormatInfo {
  Format format = Format::unknown;
  std::string_view name;
  FormatClass kind = FormatClass::data;
  std::array<Block, 4> planes{};
  std::array<Channel, 4> channels{};  ///< R, G, B, A or Y, Cb, Cr, A. None for compressed and depth formats.
  bool has_alpha = false;             ///< If not, a fourth channel is padding.
};

/// Every format that a surface can have.
[[nodiscard]] std::span<const FormatInfo> all_formats();
/// Null for any other.
[[nodiscard]] const FormatInfo* find_format(Format format);
/// For a format known to be in the table.
[[nodiscard]] inline const FormatInfo& format_info(Format format) { return *find_format(format); }

/// The cells of size `cell` that `pixels` touches.
[[nodiscard]] constexpr Rect covering_cells(Rect pixels, Size cell) {
  return {pixels.left / cell.width, pixels.top / cell.height, (pixels.right + cell.width - 1) / cell.width,
          (pixels.bottom + cell.height - 1) / cell.height};
}

/// Whether `rect` cuts no DXTn block and no chroma sample of a surface of `size`. An edge of the surface cuts none.
[[nodiscard]] bool on_block_boundaries(Format format, Size size, Rect rect);

}  // namespace stretchd::gpu

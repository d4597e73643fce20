#include "gpu/core/dxt.hpp"

#include <algorithm>
#include <cstring>

#include "gpu/core/format_info.hpp"

namespace stretchd::gpu {
namespace {

using Texels = std::array<Color, 16>;

bool has_explicit_alpha(Format format) { return format == Format::dxt2 || format == Format::dxt3; }

std::uint64_t load(const std::uint8_t* at) {
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return word;
}

unsigned rescale(unsigned value, unsigned from_max, unsigned to_max) {
  return (value * to_max + from_max / 2) / from_max;
}

/// The opaque colour that is `a_parts` of 5:6:5 colour `a` to `b_parts` of `b`.
Color blend(unsigned a, unsigned a_parts, unsigned b, unsigned b_parts) {
  const auto channel = [&](unsigned shift, unsigned max) {
    return rescale((a >> shift & max) * a_parts + (b >> shift & max) * b_parts, max * (a_parts + b_parts), 255);
  };
  return kBlack | channel(11, 31) << 16 | channel(5, 63) << 8 | channel(0, 31);
}

/// Only DXT1 has the three-colour mode, whose fourth entry is transparent black.
Texels decode_colors(std::uint64_t block, bool may_be_transparent) {
  const unsigned a = block & 0xffffU;
  const unsigned b = block >> 16 & 0xffffU;
  const bool three_colors = may_be_transparent && a <= b;
  const std::array<Color, 4> palette{blend(a, 1, b, 0), blend(a, 0, b, 1), blend(a, three_colors ? 1 : 2, b, 1),
                                     three_colors ? 0 : blend(a, 1, b, 2)};
  Texels texels{};
  for (int i = 0; i < 16; ++i) texels[i] = palette[block >> (32 + 2 * i) & 3U];
  return texels;
}

unsigned interpolated_alpha(std::uint64_t block, int texel) {
  const unsigned a = block & 0xffU;
  const unsigned b = block >> 8 & 0xffU;
  const unsigned code = block >> (16 + 3 * texel) & 7U;
  if (code < 2) return code == 0 ? a : b;
  const unsigned steps = a > b ? 7 : 5;
  if (code > steps) return code == 6 ? 0 : 255;
  return rescale(a * (steps + 1 - code) + b * (code - 1), steps, 1);
}

Texels decode_block(Format format, const std::uint8_t* block) {
  if (format == Format::dxt1) return decode_colors(load(block), true);
  Texels texels = decode_colors(load(block + 8), false);
  const std::uint64_t alphas = load(block);
  for (int i = 0; i < 16; ++i) {
    const unsigned alpha = has_explicit_alpha(format) ? (alphas >> 4 * i & 15U) * 17 : interpolated_alpha(alphas, i);
    texels[i] = alpha << 24 | (texels[i] & 0xffffffU);
  }
  return texels;
}

}  // namespace

void decode_dxt(const ImageView& source, Rect rect, const ImageView& dest) {
  const Block& block = format_info(source.format).planes[0];
  const Rect blocks = covering_cells(rect, block.cell);
  for (int y = blocks.top; y < blocks.bottom; ++y) {
    for (int x = blocks.left; x < blocks.right; ++x) {
      const Texels texels = decode_block(source.format, source.planes[0].row(y) + x * block.bytes);
      const std::size_t row_bytes = sizeof(Color) * std::min(4, dest.size.width - 4 * x);
      for (int row = 0; row < std::min(4, dest.size.height - 4 * y); ++row) {
        std::memcpy(dest.planes[0].row(4 * y + row) + 4 * sizeof(Color) * x, &texels[4 * row], row_bytes);
      }
    }
  }
}

std::array<std::uint8_t, 16> solid_dxt_block(Format format, Color color) {
  const std::uint64_t alpha = color >> 24;
  const std::uint64_t rgb = rescale(color >> 16 & 0xffU, 255, 31) << 11 | rescale(color >> 8 & 0xffU, 255, 63) << 5 |
                            rescale(color & 0xffU, 255, 31);
  const std::uint64_t colors = rgb << 16 | rgb;
  std::array<std::uint64_t, 2> words{alpha << 8 | alpha, colors};
  if (has_explicit_alpha(format)) words[0] = rescale(alpha, 255, 15) * 0x1111111111111111ULL;
  if (format == Format::dxt1) words[0] = alpha < 128 ? colors | 0xffffffffULL << 32 : colors;
  std::array<std::uint8_t, 16> block{};
  std::memcpy(block.data(), words.data(), block.size());
  return block;
}

}  // namespace stretchd::gpu

#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "gpu/core/color.hpp"
#include "gpu/core/format_info.hpp"
#include "gpu/core/taps.hpp"

/// What a stretch comes to, worked out once for each geometry and the same for every back end.
namespace stretchd::gpu {

struct BlitSide {
  Format format = Format::unknown;
  Size size;
  ColorSpace color_space;
  Rect rect;
  friend bool operator==(const BlitSide&, const BlitSide&) = default;
};

struct Blit {
  BlitSide source;
  BlitSide dest;
  Rect readable;                  ///< The source pixels that a filter may read.
  Filter filter = Filter::point;  ///< Never `none`.
  Orientation orientation = Orientation::identity;
  bool dither = false;       ///< Whether to dither channels that lose bits.
  std::optional<Rect> clip;  ///< The only part of `dest.rect` that is painted.
  double brightness = 1;     ///< Scales every colour towards black.

  [[nodiscard]] Rect painted() const { return clip.value_or(dest.rect); }
  friend bool operator==(const Blit&, const Blit&) = default;
};

/// A source channel resampled to the pass's grid. `columns` runs along the source's rows and gives grid index i;
/// `rows` gives j. Inputs with equal taps share them.
struct PassInput {
  Channel channel;
  std::shared_ptr<const Taps> columns;
  std::shared_ptr<const Taps> rows;
};

/// In fixed point a resampled value is scaled to kValueBits bits, whatever the channel's depth, and is not clamped.
inline constexpr int kValueBits = 14;
inline constexpr int kGainBits = 13;
/// Past this many taps the weights are too small for 14 bits to keep a 10-bit result within 1.
inline constexpr int kMaxFixedTaps = 160;

/// A destination channel, mixed from the pass's inputs. With t the threshold, 0.5 or a dither_level():
///   floating point: floor(offset + sum of gain * value + t), clamped, or the sum itself in a float channel
///   fixed point:    (fixed_offset + sum of fixed_gain * value + t * 2^fixed_shift) >> fixed_shift, clamped
struct PassOutput {
  Channel channel;
  std::array<float, 4> gain{};  ///< For each input.
  float offset = 0;
  std::array<std::int16_t, 4> fixed_gain{};
  std::int32_t fixed_offset = 0;
  int fixed_shift = 0;
  bool dither = false;
  int copy_of = -1;  ///< The input that this is with no change of value or coding, if any.
};

/// The destination channels that share a grid: all of RGB or 4:4:4, else luma or chroma.
struct Pass {
  Rect dest;  ///< In those channels' samples. Grid point (i, j) lands at (i, j) from its corner, or (j, i).
  bool transposed = false;
  bool fixed_point = false;  ///< All samples are whole 8-bit or 10-bit ones, and 14-bit weights are fine enough.
  std::vector<PassInput> inputs;
  std::vector<PassOutput> outputs;

  [[nodiscard]] Size grid() const { return transposed ? Size{dest.height(), dest.width()} : dest.size(); }
};

/// Both formats must have channels: DXTn is decoded, and multisampling resolved, beforehand.
[[nodiscard]] std::vector<Pass> plan_blit(const Blit& blit);

/// The ordered-dither threshold of grid point (i, j), in 128ths: odd, from 1 to 127, repeating every 8 points.
[[nodiscard]] constexpr int dither_level(int i, int j) {
  int rank = 0;
  for (int bit = 0; bit < 3; ++bit) rank = rank << 2 | ((i ^ j) >> bit & 1) << 1 | (j >> bit & 1);
  return 2 * rank + 1;
}

}  // namespace stretchd::gpu

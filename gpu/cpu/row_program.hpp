#pragma once

#include <cstdint>
#include <vector>

#include "gpu/core/aligned_array.hpp"

/// The horizontal work of a row, as plain lists for the scalar kernels and as shuffle tables for the vector ones.
/// Sources are addressed by byte, so planar, interleaved, swizzled and mirrored rows all run the same kernels.
namespace stretchd::gpu::cpu {

/// A vector is `lanes` windows of `window_bytes`; a byte shuffle reaches anywhere within its window.
struct VectorShape {
  int window_bytes = 0;
  int lanes = 0;               ///< 0 for the scalar kernels.
  bool pairs_windows = false;  ///< Whether the filter can also shuffle from two windows side by side.

  [[nodiscard]] int bytes() const { return window_bytes * lanes; }
};

/// The widest window, or pair of them. A source row that is shorter must be readable this far.
inline constexpr int kMaxWindowBytes = 128;
/// Every table covers a multiple of this many outputs, and a row of 16-bit values has room for them.
inline constexpr int kRowGranule = 64;
/// In a shuffle: this byte does not come from the window.
inline constexpr std::uint8_t kNoByte = 0x80;

/// For each vector of results, `steps` times: load each lane's window from its offset, and shuffle it.
struct WindowTable {
  int steps = 0;
  std::vector<std::int32_t> offsets;    ///< [vector][step][lane]
  AlignedArray<std::uint8_t> shuffles;  ///< [vector][step][byte]
};

/// Picks source bytes: result byte k is source byte `index[k]`.
struct GatherProgram {
  std::vector<int> index;
  WindowTable table;                 ///< Its steps' results are merged.
  std::vector<std::uint64_t> masks;  ///< [vector][step]: the bytes that the step gives.
};

/// Two taps of 8 bits: output k weighs gathered bytes 2k and 2k + 1, by weights that sum to 256.
struct BilinearProgram {
  int outputs = 0;
  GatherProgram gather;
  AlignedArray<std::uint8_t> weights;
};

/// Output k weighs the `count` samples that lie `step` bytes apart from byte `start[k]`.
struct RowTaps {
  int count = 0;
  int step = 0;
  int sample_bytes = 1;  ///< 2 for 10-bit samples, which lie `shift` bits up.
  int shift = 0;
  int row_bytes = 0;
  std::vector<int> start;
  std::vector<std::int16_t> weights;  ///< [output][tap]

  [[nodiscard]] int outputs() const { return static_cast<int>(start.size()); }
};

/// Each 32 bits of a vector are one output. A step shuffles two of its taps into 16 bits each, to multiply and add.
struct FilterProgram {
  RowTaps taps;
  WindowTable table;
  AlignedArray<std::int16_t> weights;  ///< Laid out as the shuffles are.
  bool paired = false;                 ///< Each shuffle reads a pair of windows.
  bool one_window = false;             ///< A vector's offsets are the same at every step.
};

/// For taps with a count of 1.
[[nodiscard]] GatherProgram make_gather(const RowTaps& taps, VectorShape shape);
/// For taps of 8-bit samples with a count of 1 or 2.
[[nodiscard]] BilinearProgram make_bilinear(const RowTaps& taps, VectorShape shape);
[[nodiscard]] FilterProgram make_filter(RowTaps taps, VectorShape shape);

}  // namespace stretchd::gpu::cpu

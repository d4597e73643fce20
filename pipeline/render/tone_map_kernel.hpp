#pragma once

#include <array>

#include "gpu/core/image.hpp"

namespace stretchd::pipeline::render {

/// The lookup tables and matrices of one colour conversion, precomputed for `tone_map_rows`.
struct ToneMapTables {
  static constexpr int kSteps = 4095;
  /// A lookup table for arguments from 0 to 1. Every curve except `to_light` is indexed by the square root of its
  /// argument, which gives finer steps in the shadows.
  using Curve = std::array<float, kSteps + 1>;
  using Matrix = std::array<std::array<float, 3>, 3>;

  float black = 64;  ///< The source's code value for black.
  /// Converts code values, after black and neutral chroma are subtracted, to R'G'B' signals scaled by kSteps.
  Matrix to_rgb{};
  Curve to_light{};
  bool scene_light = false;  ///< True for HLG, where `display_gain` applies.
  Curve display_gain{};      ///< Indexed by the scene luminance.
  Matrix primaries{};
  float peak = 1;
  Curve tone_gain{};  ///< Indexed by the brightest channel divided by `peak`.
  Curve to_signal{};
  /// Converts R'G'B' signals to limited-range code values, before black and neutral chroma are added.
  Matrix to_yuv{};
};

/// Converts `from` into `to`. Both must be 10-bit planar YUV of the same size and format. Alpha is not touched. The
/// rows are divided into `bands` equal bands and only number `band` is converted, so that threads can share a frame.
void tone_map_rows(const ToneMapTables& tables, const gpu::ImageView& from, const gpu::ImageView& to, int band,
                   int bands);

}  // namespace stretchd::pipeline::render

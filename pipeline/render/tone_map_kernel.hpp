#pragma once

#include <array>
#include <cstdint>

#include "gpu/core/image.hpp"

namespace stretchd::pipeline::render {

/// One conversion of light, prepared for `tone_map_rows`.
struct ToneMapTables {
  static constexpr int kSteps = 4095;
  /// A function from 0 to 1. All but `to_light` are indexed by their argument's square root, for fine shadows.
  using Curve = std::array<float, kSteps + 1>;
  using Matrix = std::array<std::array<float, 3>, 3>;

  float black = 64;  ///< The source's code for it.
  Matrix to_rgb{};   ///< From codes, less black and neutral chroma, to signals times kSteps.
  Curve to_light{};
  bool scene_light = false;  ///< HLG: `display_gain` applies.
  Curve display_gain{};      ///< Of the scene's luminance.
  Matrix primaries{};
  float peak = 1;
  Curve tone_gain{};  ///< Of the brightest channel over `peak`.
  Curve to_signal{};
  Matrix to_yuv{};  ///< From signals to limited-range codes, less black and neutral chroma.
};

/// Both pictures are 10-bit planar YUV of one size and format. Alpha is not touched.
/// Does only band number `band` of `bands` equal ones, so that threads can share a picture.
void tone_map_rows(const ToneMapTables& tables, const gpu::ImageView& from, const gpu::ImageView& to, int band,
                   int bands);

}  // namespace stretchd::pipeline::render

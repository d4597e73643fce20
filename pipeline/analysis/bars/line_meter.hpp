#pragma once

#include <vector>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::analysis::bars {

/// No bar is brighter than this. Like every level here, it is in 8-bit steps above the picture's own black.
inline constexpr int kBrightestBar = 7;

/// How far a row or column is from opaque black, in whichever of its components is furthest.
struct Line {
  float level = 0;      ///< Its mean, less what its noise could account for.
  float peak = 0;       ///< Its brightest sample.
  int lit_samples = 0;  ///< Those above kBrightestBar.
  bool marked = false;  ///< Some part stands out from its noise, as a star, a letter or a logo does.

  /// Keeps the greater of each.
  void merge(const Line& other);
};

/// Of a picture as it is stored.
struct Lines {
  std::vector<Line> rows;
  std::vector<Line> columns;
  gpu::Rect spared;  ///< The rows and columns that cross it were not read.
};

/// Measures pictures of any pixel format.
class LineMeter {
 public:
  [[nodiscard]] Lines measure(const VideoFrame& picture, gpu::Rect spared = {});

 private:
  PixelFormatConverter converter_;
};

}  // namespace stretchd::pipeline::analysis::bars

#pragma once

#include <vector>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::analysis::bars {

/// The maximum level of a bar. All levels here are in 8-bit steps above the frame's nominal black.
inline constexpr int kMaxBarLevel = 7;

/// How far a row or column is from opaque black. Each value comes from the component that is furthest from it.
struct Line {
  float level = 0;          ///< The mean, minus the part that noise could explain.
  float peak = 0;           ///< The brightest sample.
  int lit_samples = 0;      ///< How many samples are above kMaxBarLevel.
  bool has_detail = false;  ///< Some part stands out from its noise, as a star, a letter or a logo does.

  /// Sets each member to the greater of its own value and that of `other`.
  void merge(const Line& other);
};

/// The measurements of one frame, in its stored orientation.
struct Lines {
  std::vector<Line> rows;
  std::vector<Line> columns;
  gpu::Rect skipped;  ///< The rows and columns that cross this rectangle were not measured.
};

/// Measures the rows and columns of frames in any pixel format.
class LineMeter {
 public:
  [[nodiscard]] Lines measure(const VideoFrame& video, gpu::Rect skipped = {});

 private:
  PixelFormatConverter converter_;
};

}  // namespace stretchd::pipeline::analysis::bars

#pragma once

#include <array>

#include "pipeline/analysis/bars/line_meter.hpp"

namespace stretchd::pipeline::analysis::bars {

/// The bars found in a set of frames. A BrightnessProfile gives the rectangle in stored pixels, and a BarDetector in
/// upright pixels.
struct BarEstimate {
  enum class Doubt { none, all_black, small_picture, no_edge };
  gpu::Rect picture;          ///< Everything that is not certainly a bar.
  Doubt doubt = Doubt::none;  ///< Why a black area was left inside `picture`.
};

/// Records the maximum brightness of each row and column over frames of one size.
class BrightnessProfile {
 public:
  explicit BrightnessProfile(gpu::Size size);

  void add(const Lines& lines);
  /// The area that need not be measured in further frames, because it lies well inside the picture.
  [[nodiscard]] gpu::Rect interior() const;

  /// An area counts as a bar if it is black in every frame and ends at a straight edge in at least one.
  [[nodiscard]] BarEstimate estimate() const;
  /// Whether the picture has reached all four sides of the frame, so that there is no bar to find.
  [[nodiscard]] bool fills_frame() const;
  /// Whether any frame has had picture outside `crop`. Ringing along the picture's edges does not count.
  [[nodiscard]] bool has_picture_outside(gpu::Rect crop) const;

 private:
  class Side;
  /// Left, top, right and bottom.
  [[nodiscard]] std::array<Side, 4> sides() const;

  gpu::Size size_;
  Lines brightest_;
  /// The black level of the bars: the lowest level seen in any outermost row or column.
  float black_level_ = kMaxBarLevel;
};

}  // namespace stretchd::pipeline::analysis::bars

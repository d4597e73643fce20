#pragma once

#include <array>

#include "pipeline/analysis/bars/line_meter.hpp"

namespace stretchd::pipeline::analysis::bars {

/// What pictures of one size say about their bars. Rectangles are in stored pixels.
struct BarEstimate {
  enum class Doubt { none, all_black, small_picture, no_edge };
  gpu::Rect picture;          ///< All that is not certainly a bar.
  Doubt doubt = Doubt::none;  ///< Why something black was left in it.
};

/// The brightest that each row and column has been, over pictures of one size.
class BrightnessProfile {
 public:
  explicit BrightnessProfile(gpu::Size size);

  void add(const Lines& lines);
  /// What need not be measured in further pictures, since it lies well inside any bars.
  [[nodiscard]] gpu::Rect interior() const;

  /// A bar is black in every picture, and in some picture ends at a straight edge.
  [[nodiscard]] BarEstimate verdict() const;
  /// Whether picture has touched all four sides, so that there is no bar to find.
  [[nodiscard]] bool is_full() const;
  /// Whether there has been picture outside `kept`, other than the ringing of its edges.
  [[nodiscard]] bool spills_over(gpu::Rect kept) const;

 private:
  class Side;
  /// Left, top, right and bottom.
  [[nodiscard]] std::array<Side, 4> sides() const;

  gpu::Size size_;
  Lines brightest_;
  /// The darkest that any outermost line has been, which is the level of the bars.
  float floor_ = kBrightestBar;
};

}  // namespace stretchd::pipeline::analysis::bars

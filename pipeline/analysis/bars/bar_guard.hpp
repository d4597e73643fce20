#pragma once

#include <optional>

#include "pipeline/analysis/bars/bar_detector.hpp"
#include "pipeline/plan/analysis.hpp"

namespace stretchd::pipeline::analysis::bars {

/// A search by samples can miss a short scene that has no bars. The job sees every frame, and uses this to check that
/// what it crops off is black.
class BarGuard {
 public:
  /// `upright_size` is that of the job's first frame, in whose pixels the bars are given.
  BarGuard(const plan::BlackBars& bars, gpu::Size upright_size);

  /// Takes the frames in order. Returns true once, for the frame that shows the bars to hold picture.
  [[nodiscard]] bool finds_picture(const VideoFrame& video);

 private:
  std::optional<BarDetector> detector_;  ///< Absent if there is nothing to check.
};

}  // namespace stretchd::pipeline::analysis::bars

#pragma once

#include <optional>

#include "pipeline/analysis/bars/bar_detector.hpp"
#include "pipeline/plan/analysis.hpp"

namespace stretchd::pipeline::analysis::bars {

/// A search that only samples the input can miss a short scene without bars. The job decodes every frame anyway, and
/// uses this class to check that what it crops off is black.
class BarGuard {
 public:
  /// `upright_size` is the size of the job's first frame, which is the coordinate system of `bars`.
  BarGuard(const plan::BlackBars& bars, gpu::Size upright_size);

  /// Call this with each frame in order. It returns true only once, for the first frame that has picture in the bars.
  [[nodiscard]] bool finds_picture(const VideoFrame& video);

 private:
  std::optional<BarDetector> detector_;  ///< Absent if there is nothing to check.
};

}  // namespace stretchd::pipeline::analysis::bars

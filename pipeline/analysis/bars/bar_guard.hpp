#pragma once

#include <functional>
#include <optional>

#include "pipeline/analysis/bars/bar_detector.hpp"
#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline {

/// Samples can miss a short scene, but a job sees every frame. This looks at what is being cut off each.
class BarGuard {
 public:
  /// Thrown by `check`, through the job's stages.
  struct PictureInBars : std::exception {};

  /// Watches the bars of `finding`, if it has any. Without `may_begin_again`, picture in them is only warned of.
  /// A watch that begins after the job's first picture must be given that one's `upright_size`.
  BarGuard(const BlackBars& finding, bool may_begin_again, gpu::Size upright_size = {});

  /// Takes every picture of the job, in order.
  void check(const VideoFrame& picture, Warnings& warnings);

 private:
  std::optional<BarDetector> survey_;
  bool may_begin_again_;
};

/// After a watch has found picture in the bars: looks at every frame, and warns that the job began again.
[[nodiscard]] BlackBars find_black_bars_again(const config::Input& input, const RunOptions& options);

/// Calls `run` with `job`'s "auto" resolved. If its watch finds picture in the bars, looks at every frame and calls
/// `run` once more.
[[nodiscard]] Report run_without_bars(const config::Job& job, const RunOptions& options,
                                      const std::function<Report(const ResolvedJob&, BarGuard&)>& run);

}  // namespace stretchd::pipeline

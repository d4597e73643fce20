#pragma once

#include "config/job.hpp"
#include "pipeline/analysis/bars/bar_detector.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::analysis::bars {

/// Adds to `survey` pictures from all over `span`, which is in the input's own time, until it is settled. The work is
/// bounded, and counted in pixels and bytes rather than by a clock, so the same pictures are chosen on any machine.
/// Returns false if a long stretch could not be reached. Throws Error.
[[nodiscard]] bool sample_frames(const config::Input& input, Interval span, RunContext& job, BarDetector& survey);

}  // namespace stretchd::pipeline::analysis::bars

#pragma once

#include "config/job.hpp"
#include "pipeline/analysis/bars/bar_detector.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::analysis::bars {

/// Gives `detector` a sample of frames from across `span`, which is on the input's clock, and stops early if its
/// estimate becomes final. The work is limited by counting pixels and bytes, not elapsed time, so the same frames are
/// chosen on every machine. Returns false if a long part of the span could not be sampled. Throws Error.
[[nodiscard]] bool sample_frames(const config::Input& input, Interval span, RunContext& context, BarDetector& detector);

}  // namespace stretchd::pipeline::analysis::bars

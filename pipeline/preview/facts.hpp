#pragma once

#include "pipeline/preview/plan_report.hpp"
#include "pipeline/preview/viewer.hpp"

/// libav's view of an input and the planner's of an output, in plain values.
namespace stretchd::pipeline {

[[nodiscard]] InputFacts facts_of(const config::Input& input, const Viewer& viewer);
[[nodiscard]] VideoFacts facts_of(const OutputChoice& choice, const VideoPlan& plan);

}  // namespace stretchd::pipeline

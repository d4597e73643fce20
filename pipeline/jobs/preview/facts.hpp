#pragma once

#include "pipeline/jobs/preview/frame_seeker.hpp"
#include "pipeline/jobs/preview/plan_report.hpp"
#include "pipeline/plan/job_plan.hpp"

/// libav's view of an input and the planner's of an output, in plain values.
namespace stretchd::pipeline::jobs::preview {

[[nodiscard]] InputFacts facts_of(const config::Input& input, const FrameSeeker& seeker);
[[nodiscard]] VideoFacts facts_of(const plan::OutputPlan& output);

}  // namespace stretchd::pipeline::jobs::preview

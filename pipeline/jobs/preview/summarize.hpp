#pragma once

#include "pipeline/jobs/preview/frame_seeker.hpp"
#include "pipeline/jobs/preview/plan_report.hpp"
#include "pipeline/plan/job_plan.hpp"

/// Converts the probed input and the planned outputs into the plain values of a PlanReport.
namespace stretchd::pipeline::jobs::preview {

[[nodiscard]] InputSummary summarize(const config::Input& input, const FrameSeeker& seeker);
[[nodiscard]] VideoSummary summarize(const plan::OutputPlan& output);
[[nodiscard]] std::vector<PlannedStream> summarize_streams(const plan::OutputPlan& output,
                                                           const plan::ContainerInfo& input);

}  // namespace stretchd::pipeline::jobs::preview

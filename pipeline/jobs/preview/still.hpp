#pragma once

#include <optional>
#include <string>

#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::jobs::preview {

/// One frame of an output, as its encoder would get it.
struct Still {
  VideoFrame picture;
  gpu::Placement placement;
};

/// Sends `picture` through a job's present stage.
[[nodiscard]] Still draw_still(VideoFrame picture, const plan::OutputPlan& output, config::Backend backend,
                               RunContext& job);

/// A still's picture as a screen shows it: 8-bit RGB in BT.709's primaries, with HDR tone-mapped.
[[nodiscard]] std::string to_png(VideoFrame picture, std::optional<int> max_size, RunContext& job);

}  // namespace stretchd::pipeline::jobs::preview

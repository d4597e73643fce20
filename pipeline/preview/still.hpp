#pragma once

#include <optional>
#include <string>

#include "pipeline/flow/job_context.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline {

/// One frame of an output, as its encoder would get it.
struct Still {
  Picture picture;
  gpu::Placement placement;
};

/// Sends `picture` through a job's present stage.
[[nodiscard]] Still draw_still(Picture picture, const config::Output& spec, const VideoPlan& plan,
                               config::Backend backend, JobContext& job);

/// A still's picture as a screen shows it: 8-bit RGB in BT.709's primaries, with HDR tone-mapped.
[[nodiscard]] std::string to_png(Picture picture, std::optional<int> max_size, JobContext& job);

}  // namespace stretchd::pipeline

#pragma once

#include <optional>
#include <string>

#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::jobs::preview {

/// One frame of an output, as its encoder would get it.
struct Still {
  VideoFrame video;
  gpu::Placement placement;
};

/// Renders the source frame `video` for `output`, with the same Renderer that a job uses.
[[nodiscard]] Still render_still(VideoFrame video, const plan::OutputPlan& output, config::Backend backend,
                                 RunContext& context);

/// Encodes a rendered frame as a PNG for display: 8-bit RGB with BT.709 primaries, tone-mapped if the frame is HDR.
[[nodiscard]] std::string to_png(VideoFrame video, std::optional<int> max_size, RunContext& context);

}  // namespace stretchd::pipeline::jobs::preview

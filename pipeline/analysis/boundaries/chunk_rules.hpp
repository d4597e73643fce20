#pragma once

#include "pipeline/analysis/boundaries/choose_chunks.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// The constraints that the outputs of `plan` put on the boundaries between chunks of at most `max_duration` each.
[[nodiscard]] ChunkRules chunk_rules(const plan::JobPlan& plan, const FrameIndex& index, Nanoseconds max_duration,
                                     int workers);

}  // namespace stretchd::pipeline::analysis::boundaries

#pragma once

#include "pipeline/analysis/boundaries/choose_chunks.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// What the outputs of `plan` require of the boundaries between chunks that are at most `longest` each.
[[nodiscard]] ChunkRules chunk_rules(const plan::JobPlan& plan, const FrameIndex& index, Nanoseconds longest,
                                     int workers);

}  // namespace stretchd::pipeline::analysis::boundaries

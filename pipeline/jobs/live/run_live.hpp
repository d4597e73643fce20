#pragma once

#include <vector>

#include "pipeline/jobs/run.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline {

/// Runs a job with `input.live` until `options.stop` or the end of `input.duration`, and then ends its outputs
/// properly. Throws Error; what the outputs have written stays.
[[nodiscard]] Report run_live(const config::Job& spec, const std::vector<OutputChoice>& choices,
                              const RunOptions& options);

}  // namespace stretchd::pipeline

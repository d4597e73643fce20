#pragma once

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"

namespace stretchd::pipeline::jobs::live {

/// Runs a job with `input.live` until `options.stop` or the end of `input.duration`, and then ends its outputs
/// properly. Throws Error; what the outputs have written stays.
[[nodiscard]] Report run_live(const config::Job& spec, const RunOptions& options);

}  // namespace stretchd::pipeline::jobs::live

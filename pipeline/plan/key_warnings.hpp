#pragma once

#include <cstddef>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/job_plan.hpp"

/// Warnings about keys that are valid, but cannot do what their author meant.
namespace stretchd::pipeline::plan {

/// Warns of the framing keys of output `index` that have no effect with its scaling mode, whatever the input.
void warn_of_ignored_framing(const config::Output& spec, std::size_t index, Warnings& warnings);

/// Warns of all keys of `output` that have no effect, and of bitrates that are far too low.
void warn_of_keys(const OutputPlan& output, const VideoInfo& input, Warnings& warnings);

}  // namespace stretchd::pipeline::plan

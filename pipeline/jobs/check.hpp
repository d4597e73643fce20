#pragma once

#include <cstdint>

#include "config/job.hpp"

namespace stretchd::pipeline {

/// Throws the Error that run_job would, whatever the input: for a container, codec, encoder or size that cannot be.
void check_outputs(const config::Job& job, std::int64_t max_pixels);

}  // namespace stretchd::pipeline

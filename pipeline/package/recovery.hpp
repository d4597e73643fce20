#pragma once

#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::package {

// These deal with the files that an OutputSet left when its process was killed. `run_id` is RunOptions::run_id.

/// Gives the staged outputs and master playlists their final names. Throws Error.
void commit_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id);

/// Removes the staged files, and the HLS segments of that run that no playlist lists.
void remove_staged_outputs(const config::Job& job, const Access& access, const std::string& run_id) noexcept;

}  // namespace stretchd::pipeline::package

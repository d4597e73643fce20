#pragma once

#include <cstddef>
#include <stop_token>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/storage/staged_file.hpp"

namespace stretchd::pipeline::storage {

/// Checks a job's input, outputs and webhook without reading a file or reaching a host: all are within `access`, an
/// input file exists and is not empty, and each output and master playlist passes `check_output`. Throws Error with the
/// field's pointer.
void check_job_paths(const config::Job& job, const Access& access);

/// `job.outputs[index]` is within `access`, is neither the input nor an earlier output by any name, and does not
/// exist unless it may be overwritten.
void check_output(const config::Job& job, std::size_t index, const Access& access);

/// Opens `job.outputs[index]` for the run `run_id`, after the checks of `check_output`. Throws Error.
[[nodiscard]] StagedOutput stage_output(const config::Job& job, std::size_t index, const Access& access,
                                        const std::string& run_id, std::stop_token stop);

/// Whether a run under `access` waits for its outputs to reach the disk. The daemon records that a job succeeded, and
/// that must still be true after a power cut. `convert` promises only what cp does, because with raw output the wait
/// can take longer than the work.
[[nodiscard]] inline bool writes_durably(const Access& access) { return access.media_root.has_value(); }

}  // namespace stretchd::pipeline::storage

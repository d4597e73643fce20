#pragma once

#include <cstddef>
#include <stop_token>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/storage/staged_file.hpp"

namespace stretchd::pipeline::storage {

/// Checks a job's input, outputs and webhook without reading a file or contacting a host. All must be allowed by
/// `access`, an input file must exist and not be empty, and each output and master playlist must pass `check_output`.
/// Throws Error with the JSON pointer of the field at fault.
void check_job_paths(const config::Job& job, const Access& access);

/// Throws Error unless `job.outputs[index]` is allowed by `access`, is neither the input nor an earlier output under
/// any name, and either does not exist or may be overwritten.
void check_output(const config::Job& job, std::size_t index, const Access& access);

/// Opens `job.outputs[index]` for the run `run_id`, after the checks of `check_output`. Throws Error.
[[nodiscard]] StagedOutput stage_output(const config::Job& job, std::size_t index, const Access& access,
                                        const std::string& run_id, std::stop_token stop);

/// Whether a run under `access` waits for its outputs to reach the disk. The daemon records that a job succeeded, and
/// that must still be true after a power cut. `convert` promises only what cp does, because with raw output the wait
/// can take longer than the work.
[[nodiscard]] inline bool writes_durably(const Access& access) { return access.media_root.has_value(); }

}  // namespace stretchd::pipeline::storage

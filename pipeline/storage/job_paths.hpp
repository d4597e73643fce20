#pragma once

#include <cstddef>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::pipeline {

/// Checks a job's input, outputs and webhook without reading a file or reaching a host: all are within `access`, an
/// input file exists and is not empty, and each output and master playlist passes `check_output`. Throws Error with the
/// field's pointer.
void check_job_paths(const config::Job& job, const Access& access);

inline constexpr const char* kInputPointer = "/input/url";

/// `job.outputs[index]` is within `access`, is neither the input nor an earlier output by any name, and does not
/// exist unless it may be overwritten.
void check_output(const config::Job& job, std::size_t index, const Access& access);

/// What tells the temporary of a run's output from all others.
[[nodiscard]] std::string temporary_tag(const std::string& run_id, std::size_t index);

/// For a run that was killed after RunOptions::on_finishing: names the outputs that it had not yet named. Throws Error.
void commit_temporaries(const config::Job& spec, const Access& access, const std::string& run_id);

/// Removes what a killed run of `spec` left. Never throws.
void remove_temporaries(const config::Job& spec, const Access& access, const std::string& run_id) noexcept;

}  // namespace stretchd::pipeline

#pragma once

#include <string>
#include <vector>

#include "pipeline/jobs/file/file_run.hpp"

namespace stretchd::pipeline::jobs::file {

/// Runs the job of `run` without splitting it: probe, analyze, plan, transcode, commit. The run's source may be open,
/// but must not have begun. `warnings` are added to the job's own in the report. Throws Error.
[[nodiscard]] Report run_file_job(FileRun& run, const std::vector<std::string>& warnings = {});

}  // namespace stretchd::pipeline::jobs::file

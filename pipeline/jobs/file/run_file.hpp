#pragma once

#include <string>
#include <vector>

#include "pipeline/jobs/file/file_run.hpp"

namespace stretchd::pipeline::jobs::file {

/// Runs the job of `run` whole: probe, analyze, plan, transcode, commit. Its input may be open, but has not begun. The
/// report has `warnings` as well as the job's own. Throws Error.
[[nodiscard]] Report run_file_job(FileRun& run, const std::vector<std::string>& warnings = {});

}  // namespace stretchd::pipeline::jobs::file

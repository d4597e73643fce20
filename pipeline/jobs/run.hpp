#pragma once

#include <variant>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/jobs/chunks/steps.hpp"

namespace stretchd::pipeline::jobs {

/// Runs one job to its end. Throws Error, and then leaves no new file and has harmed no existing one.
///
/// A live job differs in three ways. `options.stop` is its usual end, which comes within eight seconds and with a
/// report. Its files have their names from the start, and stay whatever happens. And `options.on_finishing` is not
/// called.
Report run_job(const config::Job& job, const RunOptions& options);

/// Like `run_job`, except that a long file job is not run but split into parts: see jobs/chunks/steps.hpp.
[[nodiscard]] std::variant<Report, chunks::ChunkPlan> run_or_split(const config::Job& job, const RunOptions& options,
                                                                   const chunks::ChunkOptions& chunking);

}  // namespace stretchd::pipeline::jobs

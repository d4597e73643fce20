#pragma once

#include <variant>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/jobs/chunks/steps.hpp"

namespace stretchd::pipeline::jobs {

/// Runs one job to its end. If it throws Error, it leaves no new file behind and has changed no existing one.
///
/// A live job differs in three ways. It normally ends through `options.stop`, and then returns a report within eight
/// seconds. Its files have their final names from the start, and are kept even after an error. And
/// `options.on_finishing` is not called.
Report run_job(const config::Job& job, const RunOptions& options);

/// Like `run_job`, except that a long file job is not run but split into parts: see jobs/chunks/steps.hpp.
[[nodiscard]] std::variant<Report, chunks::ChunkPlan> run_or_split(const config::Job& job, const RunOptions& options,
                                                                   const chunks::ChunkOptions& chunking);

}  // namespace stretchd::pipeline::jobs

#pragma once

#include <optional>
#include <string>

#include "pipeline/core/shortage.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/jobs/file/file_run.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::jobs::chunks {

// These functions keep every step of a chunked job consistent with what the split step decided.

/// FileIdentity::version of the job's input. Empty if the input is not a file.
[[nodiscard]] std::string input_version(const config::Input& input, const Access& access);

/// Asks for a restart if the input is not the one that was split.
[[nodiscard]] std::optional<file::RestartRequest> check_input_version(const config::Input& input,
                                                                      const ChunkContext& context,
                                                                      const Access& access);

/// Calls `work`, which returns a variant that can hold a RestartRequest. If the input has changed before the call, or
/// turns out to have changed when `work` throws an Error, returns a RestartRequest instead. Throws only Error.
template <class Work>
auto on_unchanged_input(const config::Input& input, const ChunkContext& context, const Access& access, const Work& work)
    -> decltype(work()) {
  if (const auto restart = check_input_version(input, context, access)) return *restart;
  try {
    return throwing_only_errors(work);
  } catch (const Error&) {
    if (const auto restart = check_input_version(input, context, access)) return *restart;
    throw;
  }
}

/// Rebuilds the JobPlan that the split step made, given the same `input`. Its warnings are already in `context`.
[[nodiscard]] plan::JobPlan rebuild_job_plan(const config::Job& job, const RunOptions& options,
                                             const plan::InputInfo& input, const ChunkContext& context);

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <optional>
#include <string>
#include <variant>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"

namespace stretchd::pipeline::jobs::chunks {

// The steps of a chunked job: `split_if_long`, then `make_part` for each part, then `join_parts`. Each may run in
// another process, and throws the Errors that `run_job` does.

struct ChunkOptions {
  std::string job_id;
  double chunk_seconds = 30;         ///< The longest that a chunk may be.
  int workers = 1;                   ///< The last chunks are shorter, so that this many workers finish together.
  std::string unsplit_reason;        ///< Set once splitting has been given up, to the RestartRequest's reason.
  bool scan_every_frame = false;     ///< Set once a RestartRequest has asked for that.
  std::optional<ChunkPlan> earlier;  ///< From an attempt that was interrupted.
};

/// Splits a long file job into parts. A job that is short or cannot be split is run whole instead, and a long one then
/// has a warning that says why. Unless the input has changed, `earlier` is returned with those of its files that
/// remain.
[[nodiscard]] std::variant<Report, ChunkPlan> split_if_long(const config::Job& job, const RunOptions& options,
                                                            const ChunkOptions& chunking);

/// Makes one part, durably and under a new name, in a PartFolder that must exist. It may be run any number of times. It
/// does not need the list of parts in `plan`.
[[nodiscard]] std::variant<PartFile, file::RestartRequest> make_part(const config::Job& job, const ChunkPlan& plan,
                                                                     const Part& part, const RunOptions& options);

/// Muxes the files of all parts into the outputs, without encoding, and commits them as `run_job` does.
[[nodiscard]] std::variant<Report, file::RestartRequest> join_parts(const config::Job& job, const ChunkPlan& plan,
                                                                    const RunOptions& options);

}  // namespace stretchd::pipeline::jobs::chunks

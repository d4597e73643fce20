#pragma once

#include <optional>
#include <string>
#include <variant>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/jobs/chunks/input_cache.hpp"

namespace stretchd::pipeline::jobs::chunks {

// The steps of a chunked job: `split_if_long`, then `make_part` for each part, then `join_parts`. Each may run in
// another process, and throws the Errors that `run_job` does.

struct ChunkOptions {
  std::string job_id;
  double chunk_seconds = 30;         ///< The maximum duration of a chunk.
  int workers = 1;                   ///< The last chunks are shorter, so that this many workers finish together.
  std::string unsplit_reason;        ///< The RestartRequest's reason, once splitting has been given up.
  bool scan_every_frame = false;     ///< Look for black bars in every frame, as a RestartRequest asked.
  std::optional<ChunkPlan> earlier;  ///< The plan of an interrupted attempt, to resume from.
};

/// Splits a long file job into parts. A job that is short or cannot be split is run unsplit instead, and a long one
/// then gets a warning that says why. If `chunking.earlier` is set and the input has not changed, that plan is
/// returned, with the part files that still exist.
[[nodiscard]] std::variant<Report, ChunkPlan> split_if_long(const config::Job& job, const RunOptions& options,
                                                            const ChunkOptions& chunking);

/// Makes one part, and stores it durably under a new name in the PartFolder, which must exist. It is safe to repeat for
/// the same part. It does not use `plan.parts`. `inputs` keeps the input open for the caller's next part.
[[nodiscard]] std::variant<PartFile, file::RestartRequest> make_part(const config::Job& job, const ChunkPlan& plan,
                                                                     const Part& part, const RunOptions& options,
                                                                     InputCache& inputs);

/// Muxes the files of all parts into the outputs, without encoding, and commits them as `run_job` does.
[[nodiscard]] std::variant<Report, file::RestartRequest> join_parts(const config::Job& job, const ChunkPlan& plan,
                                                                    const RunOptions& options);

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <variant>

#include "pipeline/jobs/chunks/chunk_plan.hpp"
#include "pipeline/jobs/run.hpp"

/// The steps of a job that may be cut: `run_or_split`, then `make_part` for each part, then `join_parts`. Each throws
/// what `run_job` does, and the last two also RestartRequest.
namespace stretchd::pipeline {

struct ChunkOptions {
  std::string job_id;
  double chunk_seconds = 30;   ///< The most footage in a chunk.
  int workers = 1;             ///< The last chunks are shorter, so that this many workers end together.
  std::string unsplit_reason;  ///< Set once cutting has been given up, to the RestartRequest's reason.
  bool scan_every_frame = false;
  std::optional<ChunkPlan> earlier;  ///< From an attempt that was interrupted.
};

/// Runs a job that is short, or cannot be cut, as `run_job` does; a long one then has a warning that says why. Any
/// other is only surveyed. `earlier` comes back, with those of its files that remain, unless the input has changed.
[[nodiscard]] std::variant<Report, ChunkPlan> run_or_split(const config::Job& job, const RunOptions& options,
                                                           const ChunkOptions& chunking);

/// Makes one part, durably and under a new name, in a PartFolder that must exist. It may run any number of times.
/// Of `cut`, the list of parts is not needed.
[[nodiscard]] PartFile make_part(const config::Job& job, const ChunkPlan& cut, const Part& part,
                                 const RunOptions& options);

/// Writes the outputs from the files of all parts, without encoding, and names them as `run_job` does.
Report join_parts(const config::Job& job, const ChunkPlan& cut, const RunOptions& options);

}  // namespace stretchd::pipeline

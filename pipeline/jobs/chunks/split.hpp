#pragma once

#include <string>
#include <variant>

#include "pipeline/jobs/chunks/steps.hpp"
#include "pipeline/jobs/file/file_run.hpp"

namespace stretchd::pipeline::jobs::chunks {

/// The decision to run a job without splitting it.
struct Unsplit {
  std::string reason;  ///< A clause such as "its input is not a file". Empty if the job is merely short.
};

/// Why the job cannot be split, judging only by its settings and the input's header. Empty if they show no reason.
[[nodiscard]] std::string find_obstacle(const config::Job& job, const plan::ContainerInfo& input, const Access& access);

/// Reads all of the input's packets, decoding only the first frame, and plans the parts. The source of `run` must not
/// have begun. `version` is the `input_version` from before the input was opened. Throws any Error that the job would
/// throw before its first frame.
[[nodiscard]] std::variant<ChunkPlan, Unsplit> split(file::FileRun& run, const std::string& version,
                                                     const ChunkOptions& chunking);

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <string>
#include <variant>

#include "pipeline/jobs/chunks/steps.hpp"
#include "pipeline/jobs/file/file_run.hpp"

namespace stretchd::pipeline::jobs::chunks {

/// A job is to run whole.
struct Unsplit {
  std::string reason;  ///< A clause such as "its input is not a file". Empty if the job is merely short.
};

/// Why a job cannot be split, as far as its document and the input's header tell. Empty if they tell of no reason.
[[nodiscard]] std::string find_obstacle(const config::Job& job, const plan::ContainerInfo& input, const Access& access);

/// Reads all of the input's packets, decoding only the first frame, and lays out the parts. The input of `run` has not
/// begun. `version` is the `input_version` from before it was opened. Throws the Error that the job would before its
/// first frame.
[[nodiscard]] std::variant<ChunkPlan, Unsplit> split(file::FileRun& run, const std::string& version,
                                                     const ChunkOptions& chunking);

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <string>
#include <variant>

#include "pipeline/jobs/chunks/input_cache.hpp"
#include "pipeline/jobs/chunks/steps.hpp"
#include "service/workers/worker.hpp"

/// The encoding of Task::step and Outcome::result. The scheduler writes a step, a worker process runs it, and the
/// scheduler reads the result. The first step either transcodes the job whole or returns a chunk plan. Each part step
/// encodes one chunk or the audio, and the join step muxes the parts into the outputs.
namespace stretchd::service::workers {

[[nodiscard]] std::string first_step(const pipeline::jobs::chunks::ChunkOptions& chunking);
[[nodiscard]] std::string part_step(const pipeline::jobs::chunks::ChunkPlan& plan, std::size_t index);
[[nodiscard]] std::string join_step(const pipeline::jobs::chunks::ChunkPlan& plan);

/// Runs a step. The outcome is a success, with either the job's report or a result for `read_result`. The pipeline's
/// errors are thrown. `inputs` holds the input of the last chunk, if the last step was one.
[[nodiscard]] Outcome run_step(const std::string& step, const config::Job& job, const pipeline::RunOptions& options,
                               pipeline::jobs::chunks::InputCache& inputs);

using StepResult = std::variant<pipeline::jobs::chunks::ChunkPlan, pipeline::jobs::chunks::PartFile,
                                pipeline::jobs::file::RestartRequest>;
/// Throws std::exception if `result` is malformed.
[[nodiscard]] StepResult read_result(const std::string& result);

}  // namespace stretchd::service::workers

#pragma once

#include <string>
#include <variant>

#include "pipeline/chunks/steps.hpp"
#include "service/workers/worker.hpp"

/// Task::step and Outcome::result, as the queue writes and reads them and as a worker's process acts on them.
namespace stretchd::service::workers {

[[nodiscard]] std::string first_step(const pipeline::CutOptions& chunking);
[[nodiscard]] std::string part_step(const pipeline::Cut& plan, std::size_t index);
[[nodiscard]] std::string join_step(const pipeline::Cut& plan);

/// A success, with the job's report or else a result. Throws what the step does.
[[nodiscard]] Outcome run_step(const std::string& step, const config::Job& job, const pipeline::RunOptions& options);

using StepResult = std::variant<pipeline::Cut, pipeline::PartFile, pipeline::Setback>;
/// Throws std::exception if `result` is not one.
[[nodiscard]] StepResult read_result(const std::string& result);

}  // namespace stretchd::service::workers

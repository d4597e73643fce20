#pragma once

#include "config/json.hpp"
#include "service/workers/worker.hpp"

/// The JSON form of tasks and outcomes between processes. The readers throw std::exception for a malformed message.
namespace stretchd::service::workers {

[[nodiscard]] config::Json task_json(const Task& task);
[[nodiscard]] Task task_from_json(const config::Json& json);

[[nodiscard]] config::Json outcome_json(const Outcome& outcome);
[[nodiscard]] Outcome outcome_from_json(const config::Json& json);

}  // namespace stretchd::service::workers

#include "service/workers/worker.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"

namespace stretchd::service::workers {

Outcome Outcome::of(Kind kind, const Error& error) {
  return {.kind = kind, .problem = config::json_text(config::problem_json(error))};
}

std::string try_to_prepare(Worker& worker, const std::stop_token& stop) {
  try {
    worker.prepare(stop);
    return {};
  } catch (const std::exception& error) {
    return error.what();
  }
}

}  // namespace stretchd::service::workers

#include "service/workers/worker.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"

namespace stretchd::service::workers {

Outcome Outcome::of(Kind kind, const Error& error) {
  return {.kind = kind, .problem = config::json_text(config::problem_json(error))};
}

}  // namespace stretchd::service::workers

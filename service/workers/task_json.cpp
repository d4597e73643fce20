#include "service/workers/task_json.hpp"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "service/report/job_json.hpp"

namespace stretchd::service::workers {
namespace {

constexpr std::array<std::string_view, 6> kKindNames{"succeeded", "failed",      "stopped",
                                                     "lost",      "not_started", "postponed"};

}  // namespace

config::Json task_json(const Task& task) {
  return {{"run_id", task.run_id},
          {"document", task.document},
          {"threads", task.threads},
          {"restarted", task.restarted},
          {"job_id", task.job_id},
          {"step", task.step},
          {"max_duration", task.max_duration_seconds}};
}

Task task_from_json(const config::Json& json) {
  return {json.at("run_id"), json.at("document"), json.at("threads"),     json.at("restarted"),
          json.at("job_id"), json.at("step"),     json.at("max_duration")};
}

config::Json outcome_json(const Outcome& outcome) {
  return {{"kind", std::string(kKindNames.at(static_cast<std::size_t>(outcome.kind)))},
          {"report", report::report_json(outcome.report)},
          {"problem", outcome.problem},
          {"result", outcome.result}};
}

Outcome outcome_from_json(const config::Json& json) {
  const auto* kind = std::ranges::find(kKindNames, json.at("kind").get<std::string>());
  if (kind == kKindNames.end()) throw Error(kInternalError, "A worker gave an outcome of an unknown kind.");
  return {static_cast<Outcome::Kind>(kind - kKindNames.begin()), report::report_from_json(json.at("report")),
          json.at("problem"), json.at("result")};
}

}  // namespace stretchd::service::workers

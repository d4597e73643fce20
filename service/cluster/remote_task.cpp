#include "service/cluster/remote_task.hpp"

#include <nlohmann/json.hpp>

#include "service/cluster/sleep.hpp"
#include "service/cluster/volume_probe.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::cluster {
namespace {

using config::Json;
using std::chrono::milliseconds;

/// The wait for an answer starts at this and doubles, so that a slow coordinator is not buried in repeats.
constexpr milliseconds kFirstWait{500};
constexpr milliseconds kLongestWait{4000};
constexpr milliseconds kRepeatPause{100};

void log_end(const Task& task, const Outcome& outcome, bool wanted) {
  const bool succeeded = outcome.kind == Outcome::Kind::succeeded;
  const Json problem = Json::parse(outcome.problem, nullptr, false);
  if (!wanted) {
    log::write(log::Level::warning, "task dropped, as the coordinator has moved on",
               {{"job_id", task.job_id}, {"run_id", task.run_id}});
  } else if (problem.is_object()) {
    log::write(log::Level::warning, "task failed",
               {{"job_id", task.job_id},
                {"run_id", task.run_id},
                {"code", problem.value("code", "")},
                {"detail", problem.value("detail", "")}});
  } else {
    log::write(log::Level::info, succeeded ? "task done" : "task stopped",
               {{"job_id", task.job_id}, {"run_id", task.run_id}});
  }
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): making a null Json throws nothing.
struct Errand::Answer {
  std::string type;  ///< Empty if none came.
  Json body;
};

Errand::Errand(Ticket ticket, const Link& link, const Names& names, std::stop_token abort)
    : ticket_(std::move(ticket)),
      hold_(to_hex(random_bytes(12))),
      link_(link),
      names_(names),
      abort_(std::move(abort)) {}

std::optional<std::string> Errand::run(Worker& worker, const Presence& presence, const pipeline::Access& access,
                                       const Share& share, const std::stop_token& draining) {
  const Answer assignment = insist("claim", {{"worker", presence.json()}}, draining);
  if (assignment.type != "run") {
    close(assignment);
    return std::nullopt;
  }
  if (std::string landmark = assignment.body.at("landmark"); lacks(landmark, access)) {
    close(insist("outcome", {{"outcome", outcome_json({.kind = Outcome::Kind::stopped})}}, abort_));
    return landmark;
  }
  Task task = task_from_json(assignment.body.at("task"));
  task.threads = share(assignment.body.at("waiting"));
  renewal_ = milliseconds(static_cast<std::int64_t>(assignment.body.at("lease_seconds").get<double>() * 1000 / 4));
  log::write(log::Level::info, "task started", {{"job_id", task.job_id}, {"run_id", task.run_id}});

  Outcome outcome = perform(worker, task);
  Answer answer;
  try {
    answer = insist("outcome", {{"outcome", outcome_json(outcome)}}, abort_);
  } catch (const Error& too_large) {
    outcome = Outcome::of(Outcome::Kind::failed, too_large);
    answer = insist("outcome", {{"outcome", outcome_json(outcome)}}, abort_);
  }
  close(answer);
  log_end(task, outcome, answer.type.empty() || answer.body.contains("counted"));
  return std::nullopt;
}

Outcome Errand::perform(Worker& worker, const Task& task) {
  const std::stop_callback pass_on_abort(abort_, [this] { stop_.request_stop(); });
  std::optional<Error> too_large;
  TaskEvents events;
  events.on_progress = [this](const pipeline::Progress& progress) {
    const std::lock_guard lock(mutex_);
    progress_ = progress;
  };
  events.on_finishing = [&](const std::string& receipt) {
    try {
      return insist("finishing", {{"receipt", receipt}}, stop_.get_token()).type == "go";
    } catch (const Error& error) {
      too_large = error;
      return false;
    }
  };
  const std::jthread reporter([this](const std::stop_token& ended) { keep_reporting(ended); });
  const Outcome outcome = worker.run(task, events, stop_.get_token());
  return too_large ? Outcome::of(Outcome::Kind::failed, *too_large) : outcome;
}

void Errand::keep_reporting(const std::stop_token& ended) {
  while (pause(kReportInterval, ended)) {
    extend_lease();
    const std::string verdict = ask("progress", Json::object(), kFirstWait).type;
    if (!verdict.empty() && verdict != "go") stop_.request_stop();
  }
}

void Errand::close(const Answer& answer) {
  const ConnectionPtr connection = link_.current();
  if (connection && answer.type == "done") ticket_.acknowledge(*connection);
  if (connection && answer.type.empty()) ticket_.hand_back(*connection);
}

Errand::Answer Errand::ask(const char* type, Json request, milliseconds time) {
  const ConnectionPtr connection = link_.current();
  if (!connection) return {};
  request["type"] = type;
  request["ticket"] = ticket_.id;
  request["hold"] = hold_;
  if (const std::lock_guard lock(mutex_); progress_) request["progress"] = progress_json(*progress_);
  const auto reply = connection->request(names_.requests, config::json_text(request), time);
  Json body = Json::parse(reply.value_or(""), nullptr, false);
  if (!body.contains("type") || !body["type"].is_string()) return {};
  return {body["type"], std::move(body)};
}

/// Asks at least once, even after `give_up`.
Errand::Answer Errand::insist(const char* type, const Json& request, const std::stop_token& give_up) {
  for (milliseconds time = kFirstWait;; time = std::min(2 * time, kLongestWait)) {
    Answer answer = ask(type, request, time);
    if (!answer.type.empty() || !pause(kRepeatPause, give_up)) return answer;
    extend_lease();
  }
}

void Errand::extend_lease() {
  const ConnectionPtr connection = link_.current();
  const std::lock_guard lock(mutex_);
  if (!connection || Clock::now() - extended_at_ < renewal_) return;
  ticket_.extend(*connection);
  extended_at_ = Clock::now();
}

}  // namespace stretchd::service::cluster

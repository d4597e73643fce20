#include "service/cluster/remote_task.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"
#include "pipeline/core/sleep.hpp"
#include "service/cluster/volume_probe.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::cluster {
namespace {

using config::Json;
using std::chrono::milliseconds;

/// The timeout for a reply starts at this and doubles, so that a slow coordinator is not flooded with retries.
constexpr milliseconds kFirstReplyTimeout{500};
constexpr milliseconds kMaxReplyTimeout{4000};
constexpr milliseconds kRetryPause{100};

void log_end(const workers::Task& task, const workers::Outcome& outcome, bool counted) {
  const bool succeeded = outcome.kind == workers::Outcome::Kind::succeeded;
  const Json problem = Json::parse(outcome.problem, nullptr, false);
  if (!counted) {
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
struct RemoteTask::Reply {
  std::string type;  ///< Empty if no reply came.
  Json body;
};

RemoteTask::RemoteTask(Ticket ticket, const NatsClient& nats, const NatsNames& names, jobs::MediaWatchdog& media,
                       std::stop_token abort)
    : ticket_(std::move(ticket)),
      delivery_id_(crypto::to_hex(crypto::random_bytes(12))),
      nats_(nats),
      names_(names),
      media_(media),
      abort_(std::move(abort)) {}

std::optional<std::string> RemoteTask::run(workers::Worker& worker, const WorkerInfo& info,
                                           const pipeline::Access& access, const CoreShare& share,
                                           const std::stop_token& draining) {
  const Reply assignment = request_until_answered("claim", {{"worker", info.json()}}, draining);
  if (assignment.type != "run") {
    finish_ticket(assignment);
    return std::nullopt;
  }
  if (std::string volume_probe_path = assignment.body.at("landmark");
      is_volume_missing(volume_probe_path, access, media_)) {
    finish_ticket(request_until_answered(
        "outcome", {{"outcome", workers::outcome_json({.kind = workers::Outcome::Kind::not_started})}}, abort_));
    return volume_probe_path;
  }
  workers::Task task = workers::task_from_json(assignment.body.at("task"));
  task.threads = share(assignment.body.at("waiting"));
  renewal_interval_ =
      milliseconds(static_cast<std::int64_t>(assignment.body.at("lease_seconds").get<double>() * 1000 / 4));
  log::write(log::Level::info, "task started", {{"job_id", task.job_id}, {"run_id", task.run_id}});

  workers::Outcome outcome = run_task(worker, task);
  if (outcome.blames_machine()) trouble_ = config::problem_field(outcome.problem, "detail");
  Reply reply;
  try {
    reply = request_until_answered("outcome", {{"outcome", workers::outcome_json(outcome)}}, abort_);
  } catch (const Error& too_large) {
    outcome = workers::Outcome::of(workers::Outcome::Kind::failed, too_large);
    reply = request_until_answered("outcome", {{"outcome", workers::outcome_json(outcome)}}, abort_);
  }
  finish_ticket(reply);
  log_end(task, outcome, reply.type.empty() || reply.body.contains("counted"));
  return std::nullopt;
}

workers::Outcome RemoteTask::run_task(workers::Worker& worker, const workers::Task& task) {
  const std::stop_callback pass_on_abort(abort_, [this] { stop_.request_stop(); });
  std::optional<Error> too_large;
  workers::TaskEvents events;
  events.on_progress = [this](const pipeline::Progress& progress) {
    const std::lock_guard lock(mutex_);
    progress_ = progress;
  };
  events.on_finishing = [&](const std::string& commit_record) {
    try {
      return request_until_answered("finishing", {{"receipt", commit_record}}, stop_.get_token()).type == "go";
    } catch (const Error& error) {
      too_large = error;
      return false;
    }
  };
  const std::jthread reporter([this](const std::stop_token& ended) { report_progress(ended); });
  const std::int64_t failed_probes = media_.failed_probes();
  workers::Outcome outcome = worker.run(task, events, stop_.get_token());
  const bool met_outage = outcome.kind == workers::Outcome::Kind::failed && media_.failed_probes() != failed_probes;
  if (media_caused(outcome) || met_outage) outcome.kind = workers::Outcome::Kind::postponed;
  return too_large ? workers::Outcome::of(workers::Outcome::Kind::failed, *too_large) : outcome;
}

bool RemoteTask::media_caused(const workers::Outcome& outcome) {
  if (outcome.kind != workers::Outcome::Kind::failed && outcome.kind != workers::Outcome::Kind::lost) return false;
  const bool answered = media_.run([&media = media_] { media.probe(); }, [this] { return media_.hung(); });
  return !answered || !media_.problem().empty();
}

void RemoteTask::report_progress(const std::stop_token& ended) {
  while (pipeline::sleep_unless_stopped(kReportInterval, ended)) {
    extend_lease();
    const std::string verdict = request_once("progress", Json::object(), kFirstReplyTimeout).type;
    if (!verdict.empty() && verdict != "go") stop_.request_stop();
  }
}

void RemoteTask::finish_ticket(const Reply& reply) {
  const ConnectionPtr connection = nats_.current();
  if (connection && reply.type == "done") ticket_.acknowledge(*connection);
  if (connection && reply.type.empty()) ticket_.release(*connection);
}

RemoteTask::Reply RemoteTask::request_once(const char* type, Json body, milliseconds time) {
  const ConnectionPtr connection = nats_.current();
  if (!connection) return {};
  body["type"] = type;
  body["ticket"] = ticket_.id;
  body["hold"] = delivery_id_;
  if (const std::lock_guard lock(mutex_); progress_) body["progress"] = report::progress_json(*progress_);
  const auto reply = connection->request(names_.requests, config::json_text(body), time);
  Json parsed = Json::parse(reply.value_or(""), nullptr, false);
  if (!parsed.contains("type") || !parsed["type"].is_string()) return {};
  return {parsed["type"], std::move(parsed)};
}

/// Repeats the request until it gets a reply or `give_up` is set. It is always sent at least once.
RemoteTask::Reply RemoteTask::request_until_answered(const char* type, const Json& body,
                                                     const std::stop_token& give_up) {
  for (milliseconds time = kFirstReplyTimeout;; time = std::min(2 * time, kMaxReplyTimeout)) {
    Reply reply = request_once(type, body, time);
    if (!reply.type.empty() || !pipeline::sleep_unless_stopped(kRetryPause, give_up)) return reply;
    extend_lease();
  }
}

void RemoteTask::extend_lease() {
  const ConnectionPtr connection = nats_.current();
  const std::lock_guard lock(mutex_);
  if (!connection || Clock::now() - extended_at_ < renewal_interval_) return;
  ticket_.extend(*connection);
  extended_at_ = Clock::now();
}

}  // namespace stretchd::service::cluster

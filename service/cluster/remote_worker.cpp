#include "service/cluster/remote_worker.hpp"

#include <fmt/core.h>

#include "config/spelling.hpp"
#include "service/cluster/volume_probe.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"
#include "service/workers/task_json.hpp"

namespace stretchd::service::cluster {
namespace {

constexpr auto kWatchInterval = std::chrono::milliseconds(100);
/// How long a worker has to confirm a stop. If it takes longer, its next request gets the reply `done`.
constexpr auto kStopGrace = std::chrono::milliseconds(800);

/// Adds the worker's name to a problem document. Machines differ in their settings and mounts, so the user needs to
/// know which one failed.
std::string with_worker_name(const std::string& problem, const WorkerInfo& worker) {
  config::Json document = config::Json::parse(problem);
  document["detail"] = fmt::format("{} This was on the worker {}.", document.at("detail").get<std::string>(),
                                   config::quote(worker.name));
  return config::json_text(document);
}

}  // namespace

RemoteWorker::RemoteWorker(WorkerRequest claim, RequestQueue& requests, const RemoteOptions& options)
    : claim_(std::move(claim)),
      worker_(WorkerInfo::from_json(claim_.body.at("worker"))),
      requests_(requests),
      options_(options) {
  options_.registry.update(worker_);
}

workers::Outcome RemoteWorker::run(const workers::Task& task, const workers::TaskEvents& events, std::stop_token stop) {
  log::write(log::Level::debug, "task handed over",
             {{"job_id", task.job_id}, {"run_id", task.run_id}, {"worker_id", worker_.id}});
  options_.registry.begin_task(worker_.id, task.job_id);
  workers::Outcome outcome;
  try {
    outcome = follow(task, events, stop);
  } catch (const std::exception& error) {
    const auto* known = dynamic_cast<const Error*>(&error);
    outcome =
        known != nullptr && known->kind().code == config::kDocumentTooLarge.code
            ? workers::Outcome::of(workers::Outcome::Kind::failed, *known)
            : workers::Outcome::of(workers::Outcome::Kind::lost,
                                   Error(kWorkerLost, fmt::format("The worker {} cannot be understood. Run the same "
                                                                  "version of stretchd on every machine.",
                                                                  config::quote(worker_.name))));
  }
  options_.registry.end_task(worker_.id, task.job_id, outcome.kind == workers::Outcome::Kind::succeeded);
  return outcome;
}

workers::Outcome RemoteWorker::follow(const workers::Task& task, const workers::TaskEvents& events,
                                      const std::stop_token& stop) {
  assignment_ = {{"task", workers::task_json(task)},
                 {"landmark", find_volume_probe_path(task.document, options_.access)},
                 {"lease_seconds", options_.lease.count()},
                 {"waiting", options_.on_handover()}};
  claim_.reply("run", assignment_);
  last_seen_at_ = Clock::now();
  for (;;) {
    std::optional<WorkerRequest> request = requests_.take(kWatchInterval);
    if (!give_up_at_ && (stop.stop_requested() || options_.closing.stop_requested())) {
      give_up_at_ = Clock::now() + kStopGrace;
    }
    std::optional<workers::Outcome> outcome;
    if (request)
      outcome = request->delivery_id == claim_.delivery_id ? handle_owner_request(*request, events)
                                                           : handle_other_delivery(std::move(*request));
    if (!outcome) outcome = check_timeouts();
    if (outcome) return std::move(*outcome);
  }
}

std::optional<workers::Outcome> RemoteWorker::handle_owner_request(const WorkerRequest& request,
                                                                   const workers::TaskEvents& events) {
  if (request.body.contains("progress") && request.body["progress"] != progress_) {
    progress_ = request.body["progress"];
    events.on_progress(report::progress_from_json(progress_));
  }
  if (request.type == "outcome") {
    workers::Outcome outcome = workers::outcome_from_json(request.body.at("outcome"));
    if (!outcome.problem.empty()) outcome.problem = with_worker_name(outcome.problem, worker_);
    request.reply("done", {{"counted", true}});
    return outcome;
  }
  if (request.type == "finishing" && !committing_ && !give_up_at_) {
    committing_ = events.on_finishing(request.body.at("receipt"));
    if (!committing_) give_up_at_ = Clock::now() + kStopGrace;
  }
  if (request.type == "claim") {
    request.reply("run", assignment_);
  } else {
    // A worker that is committing obeys a stop only while it uploads.
    request.reply((request.type == "finishing" ? committing_ : !give_up_at_) ? "go" : "stop");
  }
  last_seen_at_ = Clock::now();
  return std::nullopt;
}

std::optional<workers::Outcome> RemoteWorker::handle_other_delivery(WorkerRequest request) {
  // A lease also expires while NATS is down. That is no reason to take the task from a worker that is still running it.
  const bool just_reconnected = Clock::now() - options_.nats.status().since < options_.lease;
  if (request.type != "claim" || just_reconnected || silence() < options_.lease / 2) {
    request.reply("taken");
    return std::nullopt;
  }
  requests_.push_front(std::move(request));
  return lost();
}

std::optional<workers::Outcome> RemoteWorker::check_timeouts() const {
  if (give_up_at_ && Clock::now() > *give_up_at_ &&
      (!committing_ || Clock::now() - last_seen_at_ > options_.lease / 2)) {
    return workers::Outcome{.kind = workers::Outcome::Kind::stopped};
  }
  if (silence() > std::max(options_.stall_timeout, 2 * options_.lease)) return lost();
  return std::nullopt;
}

/// How long the worker has been silent, not counting the time in which the coordinator was disconnected.
RemoteWorker::Clock::duration RemoteWorker::silence() const {
  const ConnectionStatus nats = options_.nats.status();
  return nats.connected ? Clock::now() - std::max(last_seen_at_, nats.since) : Clock::duration();
}

workers::Outcome RemoteWorker::lost() const {
  const std::chrono::duration<double> quiet = Clock::now() - last_seen_at_;
  return workers::Outcome::of(
      workers::Outcome::Kind::lost,
      Error(kWorkerLost, fmt::format("The worker {} ({}) was silent for {:.0f} seconds. Check that "
                                     "machine and its way to NATS, or raise --lease.",
                                     config::quote(worker_.name), worker_.id, quiet.count())));
}

}  // namespace stretchd::service::cluster

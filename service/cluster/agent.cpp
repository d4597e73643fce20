#include "service/cluster/agent.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/spelling.hpp"
#include "pipeline/core/sleep.hpp"
#include "service/cluster/remote_task.hpp"
#include "service/cluster/volume_probe.hpp"
#include "service/jobs/dispatcher.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

/// The timeout of one fetch. A ticket is delivered as soon as there is one, so this only bounds how long an idle slot
/// takes to shut down.
constexpr auto kFetchTime = std::chrono::milliseconds(1000);
constexpr auto kRetryInterval = std::chrono::milliseconds(100);
constexpr auto kQueueRetryInterval = std::chrono::milliseconds(250);
/// The file that the volume probe looks for may have been deleted. After this long, the worker claims a task again and
/// gets a new path to check.
constexpr auto kProbePathLifetime = std::chrono::minutes(1);

/// How long a slot takes no ticket after this machine has let it down.
constexpr auto kTroublePause = std::chrono::seconds(2);

}  // namespace

Agent::Agent(const config::NatsSettings& settings, pipeline::Access access, jobs::MediaWatchdog& media, int slots,
             const WorkerFactory& make_worker)
    : names_(settings.cluster),
      info_(WorkerInfo::of_this_process(settings, slots)),
      access_(std::move(access)),
      media_(media),
      nats_(settings, "stretchd worker " + info_.id) {
  nats_.start([this](const ConnectionPtr& connection, const auto& ready, const std::stop_token& stop) {
    ready();
    for (std::chrono::steady_clock::time_point due; !connection->closed();) {
      if (const auto now = std::chrono::steady_clock::now(); now >= due) {
        publish_heartbeat(*connection);
        due = now + kHeartbeatInterval;
      }
      if (!pipeline::sleep_unless_stopped(kRetryInterval, stop)) return publish_heartbeat(*connection, true);
    }
  });
  for (int i = 0; i < slots; ++i) {
    slots_.emplace_back([this, make_worker](const std::stop_token& abort) { run_slot(*make_worker(), abort); });
  }
}

Agent::~Agent() {
  drain();
  for (std::jthread& slot : slots_) slot.request_stop();
  slots_.clear();
  nats_.stop();
}

void Agent::drain() { draining_.request_stop(); }

void Agent::publish_heartbeat(Connection& connection, bool gone) const {
  WorkerInfo now = info_;
  now.draining = draining_.stop_requested();
  now.gone = gone;
  now.error = error();
  connection.publish(names_.presence, config::json_text(now.json()));
}

std::string Agent::error() const {
  if (std::string problem = media_.problem(); !problem.empty()) return problem;
  const std::lock_guard lock(mutex_);
  if (missing_probe_path_.empty()) return troubles_.empty() ? std::string() : *troubles_.begin();
  return fmt::format(
      "The coordinator has {}, but this worker's media folder does not. Mount the shared volume at {}, or give its "
      "place with --media.",
      config::quote(missing_probe_path_), access_.media_root.value_or(""));
}

void Agent::set_missing_probe_path(const std::string& volume_probe_path) {
  {
    const std::lock_guard lock(mutex_);
    missing_probe_path_ = volume_probe_path;
    probe_failed_at_ = std::chrono::steady_clock::now();
  }
  if (!volume_probe_path.empty()) log::write(log::Level::error, "task given back", {{"detail", error()}});
}

bool Agent::waiting_for_volume() {
  if (media_.slow() || !media_.problem().empty()) return true;
  std::unique_lock lock(mutex_);
  const std::string volume_probe_path = missing_probe_path_;
  const bool fresh = std::chrono::steady_clock::now() - probe_failed_at_ < kProbePathLifetime;
  lock.unlock();
  if (is_volume_missing(volume_probe_path, access_, media_)) return fresh;
  lock.lock();
  if (missing_probe_path_ == volume_probe_path) missing_probe_path_.clear();
  return false;
}

void Agent::sit_out(const std::string& trouble) {
  log::write(log::Level::error, "a worker takes no tasks", {{"detail", trouble}});
  std::unique_lock lock(mutex_);
  const auto entry = troubles_.insert(trouble);
  lock.unlock();
  pipeline::sleep_unless_stopped(kTroublePause, draining_.get_token());
  lock.lock();
  troubles_.erase(entry);
}

void Agent::run_slot(workers::Worker& worker, const std::stop_token& abort) {
  while (!draining_.stop_requested()) {
    const ConnectionPtr connection = nats_.current();
    try {
      if (connection && !waiting_for_volume()) consume_tickets(worker, connection, abort);
    } catch (const std::exception& error) {
      if (!connection->closed() && !queue_missing_.exchange(true)) {
        log::write(log::Level::warning, "waiting for the coordinator", {{"detail", error.what()}});
      }
      pipeline::sleep_unless_stopped(kQueueRetryInterval, draining_.get_token());
    }
    pipeline::sleep_unless_stopped(kRetryInterval, draining_.get_token());
  }
}

void Agent::consume_tickets(workers::Worker& worker, const ConnectionPtr& connection, const std::stop_token& abort) {
  TicketConsumer consumer(connection, names_);
  queue_missing_ = false;
  const auto share = [this](std::size_t waiting) {
    return jobs::share_of_cores(info_.cores, info_.slots, static_cast<std::size_t>(busy_) + waiting);
  };
  while (!draining_.stop_requested() && !connection->closed() && !waiting_for_volume()) {
    if (const std::string trouble = workers::try_to_prepare(worker, draining_.get_token()); !trouble.empty()) {
      sit_out(trouble);
      continue;
    }
    std::optional<Ticket> ticket = consumer.fetch(kFetchTime);
    if (!ticket) continue;
    if (draining_.stop_requested()) return ticket->release(*connection);
    ++busy_;
    std::string trouble;
    try {
      RemoteTask task(std::move(*ticket), nats_, names_, media_, abort);
      set_missing_probe_path(task.run(worker, info_, access_, share, draining_.get_token()).value_or(""));
      trouble = task.trouble();
    } catch (const std::exception& error) {
      log::write(log::Level::error, "cannot understand the coordinator; run the same version as it does",
                 {{"detail", error.what()}});
    }
    --busy_;
    if (!trouble.empty()) sit_out(trouble);
  }
}

}  // namespace stretchd::service::cluster

#include "service/cluster/agent.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/spelling.hpp"
#include "service/cluster/remote_task.hpp"
#include "service/cluster/sleep.hpp"
#include "service/cluster/volume_probe.hpp"
#include "service/jobs/dispatcher.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

/// A ticket is delivered as soon as there is one. This bounds how long an idle slot takes to end.
constexpr auto kFetchTime = std::chrono::milliseconds(1000);
constexpr auto kRetryInterval = std::chrono::milliseconds(100);
constexpr auto kQueueRetryInterval = std::chrono::milliseconds(250);
/// A landmark may be deleted, so a worker that still misses it after this long asks for another.
constexpr auto kLandmarkLife = std::chrono::minutes(1);

void prepare(Worker& worker) {
  try {
    worker.prepare();
  } catch (const std::exception& error) {
    log::write(log::Level::error, "cannot prepare a worker", {{"detail", error.what()}});
  }
}

}  // namespace

Agent::Agent(const config::NatsSettings& settings, pipeline::Access access, int slots, const WorkerFactory& make_worker)
    : names_(settings.cluster),
      presence_(Presence::of_this_process(settings, slots)),
      access_(std::move(access)),
      link_(settings, "stretchd worker " + presence_.id) {
  link_.start([this](const ConnectionPtr& connection, const auto& ready, const std::stop_token& stop) {
    ready();
    for (std::chrono::steady_clock::time_point due; !connection->closed();) {
      if (const auto now = std::chrono::steady_clock::now(); now >= due) {
        announce(*connection);
        due = now + kPresenceInterval;
      }
      if (!pause(kRetryInterval, stop)) return announce(*connection, true);
    }
  });
  for (int i = 0; i < slots; ++i) {
    slots_.emplace_back([this, make_worker](const std::stop_token& abort) { fill_slot(*make_worker(), abort); });
  }
}

Agent::~Agent() {
  drain();
  for (std::jthread& slot : slots_) slot.request_stop();
  slots_.clear();
  link_.stop();
}

void Agent::drain() { draining_.request_stop(); }

void Agent::announce(Connection& connection, bool gone) const {
  Presence now = presence_;
  now.draining = draining_.stop_requested();
  now.gone = gone;
  now.error = error();
  connection.publish(names_.presence, config::json_text(now.json()));
}

std::string Agent::error() const {
  const std::lock_guard lock(mutex_);
  if (missed_landmark_.empty()) return {};
  return fmt::format(
      "The coordinator has {}, but this worker's media folder does not. Mount the shared volume at {}, or give its "
      "place with --media.",
      config::quote(missed_landmark_), access_.media_root.value_or(""));
}

void Agent::note_missing(const std::string& landmark) {
  {
    const std::lock_guard lock(mutex_);
    missed_landmark_ = landmark;
    missed_at_ = std::chrono::steady_clock::now();
  }
  if (!landmark.empty()) log::write(log::Level::error, "task given back", {{"detail", error()}});
}

bool Agent::awaits_volume() {
  std::unique_lock lock(mutex_);
  const std::string landmark = missed_landmark_;
  const bool fresh = std::chrono::steady_clock::now() - missed_at_ < kLandmarkLife;
  lock.unlock();
  if (lacks(landmark, access_)) return fresh;
  lock.lock();
  if (missed_landmark_ == landmark) missed_landmark_.clear();
  return false;
}

void Agent::fill_slot(Worker& worker, const std::stop_token& abort) {
  while (!draining_.stop_requested()) {
    const ConnectionPtr connection = link_.current();
    try {
      if (connection && !awaits_volume()) work_through(worker, connection, abort);
    } catch (const std::exception& error) {
      if (!connection->closed() && !queue_missing_.exchange(true)) {
        log::write(log::Level::warning, "waiting for the coordinator", {{"detail", error.what()}});
      }
      pause(kQueueRetryInterval, draining_.get_token());
    }
    pause(kRetryInterval, draining_.get_token());
  }
}

void Agent::work_through(Worker& worker, const ConnectionPtr& connection, const std::stop_token& abort) {
  TicketWindow window(connection, names_);
  queue_missing_ = false;
  const auto share = [this](std::size_t waiting) {
    return share_of_cores(presence_.cores, presence_.slots, static_cast<std::size_t>(busy_) + waiting);
  };
  while (!draining_.stop_requested() && !connection->closed() && !awaits_volume()) {
    prepare(worker);
    std::optional<Ticket> ticket = window.fetch(kFetchTime);
    if (!ticket) continue;
    if (draining_.stop_requested()) return ticket->hand_back(*connection);
    ++busy_;
    try {
      Errand errand(std::move(*ticket), link_, names_, abort);
      note_missing(errand.run(worker, presence_, access_, share, draining_.get_token()).value_or(""));
    } catch (const std::exception& error) {
      log::write(log::Level::error, "cannot understand the coordinator; run the same version as it does",
                 {{"detail", error.what()}});
    }
    --busy_;
  }
}

}  // namespace stretchd::service::cluster

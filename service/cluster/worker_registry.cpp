#include "service/cluster/worker_registry.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "service/cluster/protocol.hpp"
#include "service/log/log.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::cluster {
namespace {

using Clock = std::chrono::steady_clock;
using config::Json;

class TrackedWorker final : public workers::Worker {
 public:
  TrackedWorker(std::unique_ptr<workers::Worker> worker, WorkerRegistry& registry, std::string id)
      : worker_(std::move(worker)), registry_(registry), id_(std::move(id)) {}

  void prepare(const std::stop_token& stop) override { worker_->prepare(stop); }

  workers::Outcome run(const workers::Task& task, const workers::TaskEvents& events, std::stop_token stop) override {
    registry_.begin_task(id_, task.job_id);
    workers::Outcome outcome = worker_->run(task, events, std::move(stop));
    registry_.end_task(id_, task.job_id, outcome.kind == workers::Outcome::Kind::succeeded);
    return outcome;
  }

 private:
  std::unique_ptr<workers::Worker> worker_;
  WorkerRegistry& registry_;
  std::string id_;
};

}  // namespace

WorkerRegistry::WorkerRegistry(WorkerInfo own, std::chrono::duration<double> timeout)
    : own_id_(own.id), timeout_(std::max<std::chrono::duration<double>>(timeout, 3 * kHeartbeatInterval)) {
  if (own.slots > 0) entries_[own_id_].info = std::move(own);
}

void WorkerRegistry::update(WorkerInfo info) {
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = entries_.try_emplace(info.id);
  if (is_new) {
    log::write(log::Level::info, "worker joined", {{"worker_id", info.id}, {"name", info.name}, {"slots", info.slots}});
  }
  entry->second.info = std::move(info);
  entry->second.last_seen_at = Clock::now();
}

std::unique_ptr<workers::Worker> WorkerRegistry::track(std::unique_ptr<workers::Worker> worker) {
  return std::make_unique<TrackedWorker>(std::move(worker), *this, own_id_);
}

void WorkerRegistry::begin_task(const std::string& worker_id, const std::string& job_id) {
  const std::lock_guard lock(mutex_);
  if (const auto entry = entries_.find(worker_id); entry != entries_.end()) entry->second.jobs.insert(job_id);
}

void WorkerRegistry::end_task(const std::string& worker_id, const std::string& job_id, bool succeeded) {
  const std::lock_guard lock(mutex_);
  const auto entry = entries_.find(worker_id);
  if (entry != entries_.end() && entry->second.jobs.extract(job_id) && succeeded) ++entry->second.tasks_done;
}

bool WorkerRegistry::is_present(const Entry& entry) const {
  return entry.info.id == own_id_ || (!entry.info.gone && Clock::now() - entry.last_seen_at < timeout_);
}

void WorkerRegistry::remove_absent() {
  std::erase_if(entries_, [&](const auto& each) {
    const WorkerInfo& info = each.second.info;
    if (is_present(each.second) || !each.second.jobs.empty()) return false;
    log::write(info.gone ? log::Level::info : log::Level::warning, info.gone ? "worker left" : "worker fell silent",
               {{"worker_id", info.id}, {"name", info.name}});
    return true;
  });
}

int WorkerRegistry::slots() {
  const std::lock_guard lock(mutex_);
  remove_absent();
  int slots = 0;
  for (const auto& [id, entry] : entries_) {
    if (is_present(entry) && !entry.info.draining && entry.info.error.empty()) slots += entry.info.slots;
  }
  return slots;
}

Json WorkerRegistry::json() {
  const std::lock_guard lock(mutex_);
  remove_absent();
  std::multimap<std::string, const Entry*> by_name;
  for (const auto& [id, entry] : entries_) {
    if (is_present(entry)) by_name.emplace(entry.info.name, &entry);
  }
  Json workers = Json::array();
  for (const auto& [name, entry] : by_name) {
    const bool local = entry->info.id == own_id_;
    const auto silence = local ? Clock::duration() : Clock::now() - entry->last_seen_at;
    Json worker = entry->info.json();
    worker.erase("gone");
    if (entry->info.error.empty()) worker["error"] = nullptr;
    worker["last_seen_at"] = report::timestamp_text(std::chrono::system_clock::now() - silence);
    worker["local"] = local;
    worker["jobs"] = entry->jobs;
    worker["tasks_done"] = entry->tasks_done;
    workers.push_back(std::move(worker));
  }
  return workers;
}

}  // namespace stretchd::service::cluster

#include "service/cluster/worker_registry.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <nlohmann/json.hpp>

#include "service/cluster/protocol.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"
#include "service/report/job_json.hpp"

namespace stretchd::service::cluster {
namespace {

using Clock = std::chrono::steady_clock;
using config::Json;

std::string host_name() {
  std::array<char, HOST_NAME_MAX + 1> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

class ListedWorker final : public Worker {
 public:
  ListedWorker(std::unique_ptr<Worker> worker, Roster& roster, std::string id)
      : worker_(std::move(worker)), roster_(roster), id_(std::move(id)) {}

  void prepare() override { worker_->prepare(); }

  Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) override {
    roster_.begin_task(id_, task.job_id);
    Outcome outcome = worker_->run(task, events, std::move(stop));
    roster_.end_task(id_, task.job_id, outcome.kind == Outcome::Kind::succeeded);
    return outcome;
  }

 private:
  std::unique_ptr<Worker> worker_;
  Roster& roster_;
  std::string id_;
};

}  // namespace

Presence Presence::of_this_process(const config::NatsSettings& settings, int slots) {
  return {.id = to_hex(random_bytes(6)),
          .name = settings.worker_name.empty() ? host_name() : settings.worker_name,
          .version = STRETCHD_VERSION,
          .slots = slots,
          .cores = pipeline::available_cores(),
          .started_at = timestamp_text(std::chrono::system_clock::now())};
}

Presence Presence::from_json(const Json& json) {
  return {json.at("id"),         json.at("name"),     json.at("version"), json.at("slots"), json.at("cores"),
          json.at("started_at"), json.at("draining"), json.at("gone"),    json.at("error")};
}

Json Presence::json() const {
  return {{"id", id},       {"name", name},         {"version", version},       {"slots", slots},
          {"cores", cores}, {"draining", draining}, {"started_at", started_at}, {"gone", gone},
          {"error", error}};
}

Roster::Roster(Presence own, std::chrono::duration<double> patience)
    : own_id_(own.id), patience_(std::max<std::chrono::duration<double>>(patience, 3 * kPresenceInterval)) {
  if (own.slots > 0) entries_[own_id_].presence = std::move(own);
}

void Roster::hear(Presence presence) {
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = entries_.try_emplace(presence.id);
  if (is_new) {
    log::write(log::Level::info, "worker joined",
               {{"worker_id", presence.id}, {"name", presence.name}, {"slots", presence.slots}});
  }
  entry->second.presence = std::move(presence);
  entry->second.heard_at = Clock::now();
}

std::unique_ptr<Worker> Roster::listed(std::unique_ptr<Worker> worker) {
  return std::make_unique<ListedWorker>(std::move(worker), *this, own_id_);
}

void Roster::begin_task(const std::string& worker_id, const std::string& job_id) {
  const std::lock_guard lock(mutex_);
  if (const auto entry = entries_.find(worker_id); entry != entries_.end()) entry->second.jobs.insert(job_id);
}

void Roster::end_task(const std::string& worker_id, const std::string& job_id, bool succeeded) {
  const std::lock_guard lock(mutex_);
  const auto entry = entries_.find(worker_id);
  if (entry != entries_.end() && entry->second.jobs.extract(job_id) && succeeded) ++entry->second.tasks_done;
}

bool Roster::is_present(const Entry& entry) const {
  return entry.presence.id == own_id_ || (!entry.presence.gone && Clock::now() - entry.heard_at < patience_);
}

void Roster::forget_the_absent() {
  std::erase_if(entries_, [&](const auto& each) {
    const Presence& presence = each.second.presence;
    if (is_present(each.second) || !each.second.jobs.empty()) return false;
    log::write(presence.gone ? log::Level::info : log::Level::warning,
               presence.gone ? "worker left" : "worker fell silent",
               {{"worker_id", presence.id}, {"name", presence.name}});
    return true;
  });
}

int Roster::slots() {
  const std::lock_guard lock(mutex_);
  forget_the_absent();
  int slots = 0;
  for (const auto& [id, entry] : entries_) {
    if (is_present(entry) && !entry.presence.draining && entry.presence.error.empty()) slots += entry.presence.slots;
  }
  return slots;
}

Json Roster::json() {
  const std::lock_guard lock(mutex_);
  forget_the_absent();
  std::multimap<std::string, const Entry*> by_name;
  for (const auto& [id, entry] : entries_) {
    if (is_present(entry)) by_name.emplace(entry.presence.name, &entry);
  }
  Json workers = Json::array();
  for (const auto& [name, entry] : by_name) {
    const bool local = entry->presence.id == own_id_;
    const auto silence = local ? Clock::duration() : Clock::now() - entry->heard_at;
    Json worker = entry->presence.json();
    worker.erase("gone");
    if (entry->presence.error.empty()) worker["error"] = nullptr;
    worker["last_seen_at"] = timestamp_text(std::chrono::system_clock::now() - silence);
    worker["local"] = local;
    worker["jobs"] = entry->jobs;
    worker["tasks_done"] = entry->tasks_done;
    workers.push_back(std::move(worker));
  }
  return workers;
}

}  // namespace stretchd::service::cluster

#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

#include "service/cluster/nats_client.hpp"
#include "service/cluster/work_queue.hpp"
#include "service/cluster/worker_info.hpp"
#include "service/jobs/media_watchdog.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

/// The core of `stretchd worker`. Each slot has a thread that fetches a ticket from NATS whenever it is free, and runs
/// a task for it.
class Agent {
 public:
  using WorkerFactory = std::function<std::unique_ptr<workers::Worker>()>;

  /// Throws Error if NATS rejects the credentials or TLS settings. If NATS is only unreachable, the agent keeps trying
  /// in the background. It takes no task while `media` has a problem.
  Agent(const config::NatsSettings& settings, pipeline::Access access, jobs::MediaWatchdog& media, int slots,
        const WorkerFactory& make_worker);
  /// Stops the running tasks and hands them back to the coordinator.
  ~Agent();

  /// No ticket is taken after this.
  void drain();
  /// How many slots hold a ticket.
  [[nodiscard]] int busy() const { return busy_; }
  [[nodiscard]] ConnectionStatus connection_status() const { return nats_.status(); }
  /// Why the agent takes no tasks although it is connected. Empty if nothing is wrong.
  [[nodiscard]] std::string error() const;

 private:
  void run_slot(workers::Worker& worker, const std::stop_token& abort);
  void consume_tickets(workers::Worker& worker, const ConnectionPtr& connection, const std::stop_token& abort);
  void set_missing_probe_path(const std::string& volume_probe_path);
  [[nodiscard]] bool waiting_for_volume();
  void sit_out(const std::string& trouble);
  void publish_heartbeat(Connection& connection, bool gone = false) const;

  const NatsNames names_;
  const WorkerInfo info_;
  const pipeline::Access access_;
  jobs::MediaWatchdog& media_;
  mutable std::mutex mutex_;             ///< Guards the three below.
  std::multiset<std::string> troubles_;  ///< Of the slots that cannot run tasks now.
  std::string missing_probe_path_;
  std::chrono::steady_clock::time_point probe_failed_at_;
  NatsClient nats_;
  std::stop_source draining_;
  std::atomic<int> busy_ = 0;
  std::atomic<bool> queue_missing_ = false;
  std::vector<std::jthread> slots_;
};

}  // namespace stretchd::service::cluster

#pragma once

#include <functional>
#include <mutex>
#include <optional>

#include "service/cluster/nats_client.hpp"
#include "service/cluster/work_queue.hpp"
#include "service/cluster/worker_info.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

/// A worker's side of one delivery of a ticket: claims a task, runs it, reports on it and keeps its lease. The task
/// goes on while NATS or the coordinator is away, but its outputs wait for the coordinator's word.
class RemoteTask {
 public:
  /// The cores for a task that starts while `waiting` others are ready.
  using CoreShare = std::function<int(std::size_t waiting)>;

  /// On `abort` the task is stopped and given back.
  RemoteTask(Ticket ticket, const NatsClient& nats, const NatsNames& names, std::stop_token abort);

  /// On `draining` it no longer waits for an absent coordinator to hand it a task. If `access` lacks the task's
  /// landmark, it gives the task back untouched and returns that landmark.
  [[nodiscard]] std::optional<std::string> run(workers::Worker& worker, const WorkerInfo& info,
                                               const pipeline::Access& access, const CoreShare& share,
                                               const std::stop_token& draining);

 private:
  using Clock = std::chrono::steady_clock;
  struct Reply;

  workers::Outcome run_task(workers::Worker& worker, const workers::Task& task);
  void report_progress(const std::stop_token& ended);
  void finish_ticket(const Reply& reply);
  [[nodiscard]] Reply request_once(const char* type, config::Json body, std::chrono::milliseconds time);
  [[nodiscard]] Reply request_until_answered(const char* type, const config::Json& body,
                                             const std::stop_token& give_up);
  void extend_lease();

  const Ticket ticket_;
  const std::string delivery_id_;
  const NatsClient& nats_;
  const NatsNames& names_;
  const std::stop_token abort_;
  std::stop_source stop_;
  std::mutex mutex_;  ///< Guards the three below.
  std::optional<pipeline::Progress> progress_;
  std::chrono::milliseconds renewal_interval_{
      250};  ///< A quarter of the lease, or until that is known of the shortest.
  Clock::time_point extended_at_ = Clock::now();
};

}  // namespace stretchd::service::cluster

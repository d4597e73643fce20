#pragma once

#include <chrono>
#include <functional>

#include "service/cluster/nats_client.hpp"
#include "service/cluster/request_queue.hpp"
#include "service/cluster/worker_registry.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

inline constexpr ErrorKind kWorkerLost{"worker_lost", "A worker on another machine fell silent", 500, false, true};

struct RemoteOptions {
  const NatsClient& nats;
  WorkerRegistry& registry;
  pipeline::Access access;
  std::chrono::duration<double> lease;
  /// How long a silent worker keeps its task if no other worker claims the ticket.
  std::chrono::duration<double> stall_timeout;
  std::stop_token closing;
  /// Called as the task is handed over. Returns how many others are ready.
  std::function<std::size_t()> on_handover;
};

/// The coordinator's proxy for a slot of a `stretchd worker` that has sent a claim. It runs one task. If that machine
/// is frozen or disconnected, the task may still be running after `run` has returned, but it cannot commit outputs
/// unless `on_finishing` has allowed it.
class RemoteWorker final : public workers::Worker {
 public:
  /// Throws std::exception if `claim` is malformed. If another worker's claim takes the ticket over, it is left in
  /// `requests` for the caller to handle.
  RemoteWorker(WorkerRequest claim, RequestQueue& requests, const RemoteOptions& options);

  void prepare(const std::stop_token& /*stop*/) override {}
  workers::Outcome run(const workers::Task& task, const workers::TaskEvents& events, std::stop_token stop) override;

 private:
  using Clock = std::chrono::steady_clock;

  workers::Outcome follow(const workers::Task& task, const workers::TaskEvents& events, const std::stop_token& stop);
  std::optional<workers::Outcome> handle_owner_request(const WorkerRequest& request, const workers::TaskEvents& events);
  std::optional<workers::Outcome> handle_other_delivery(WorkerRequest request);
  [[nodiscard]] std::optional<workers::Outcome> check_timeouts() const;
  [[nodiscard]] Clock::duration silence() const;
  [[nodiscard]] workers::Outcome lost() const;

  WorkerRequest claim_;
  WorkerInfo worker_;
  RequestQueue& requests_;
  const RemoteOptions& options_;
  config::Json assignment_;
  config::Json progress_;
  Clock::time_point last_seen_at_ = Clock::now();
  std::optional<Clock::time_point> give_up_at_;  ///< Set once the task is to stop.
  bool committing_ = false;
};

}  // namespace stretchd::service::cluster

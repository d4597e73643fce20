#pragma once

#include <chrono>
#include <functional>

#include "service/cluster/nats_client.hpp"
#include "service/cluster/request_queue.hpp"
#include "service/cluster/worker_registry.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

inline constexpr ErrorKind kWorkerLost{"worker_lost", "A worker on another machine fell silent", 500, false};

struct RemoteOptions {
  const Link& link;
  Roster& roster;
  pipeline::Access access;
  std::chrono::duration<double> lease;
  /// How long a silent worker keeps its task if no other comes for the ticket.
  std::chrono::duration<double> stall_timeout;
  std::stop_token closing;
  /// Called as the task is handed over. Returns how many others are ready.
  std::function<std::size_t()> on_handover;
};

/// The slot of a `stretchd worker` that has sent a claim. It runs one task. That may go on after `run` has returned, on
/// a machine that was frozen or cut off, but can then name no output that `on_finishing` has not allowed.
class RemoteWorker final : public Worker {
 public:
  /// Throws std::exception if `claim` is malformed. A claim that takes the ticket over is left in `mailbox`.
  RemoteWorker(Letter claim, Mailbox& mailbox, const RemoteOptions& options);

  void prepare() override {}
  Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) override;

 private:
  using Clock = std::chrono::steady_clock;

  Outcome follow(const Task& task, const TaskEvents& events, const std::stop_token& stop);
  std::optional<Outcome> hear_holder(const Letter& letter, const TaskEvents& events);
  std::optional<Outcome> hear_other(Letter letter);
  [[nodiscard]] std::optional<Outcome> check_time() const;
  [[nodiscard]] Clock::duration silence() const;
  [[nodiscard]] Outcome lost() const;

  Letter claim_;
  Presence worker_;
  Mailbox& mailbox_;
  const RemoteOptions& options_;
  config::Json assignment_;
  config::Json progress_;
  Clock::time_point heard_at_ = Clock::now();
  std::optional<Clock::time_point> give_up_at_;  ///< Set once the task is to stop.
  bool committing_ = false;
};

}  // namespace stretchd::service::cluster

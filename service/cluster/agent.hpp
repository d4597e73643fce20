#pragma once

#include <atomic>
#include <functional>
#include <thread>
#include <vector>

#include "service/cluster/link.hpp"
#include "service/cluster/roster.hpp"
#include "service/cluster/work_queue.hpp"

namespace stretchd::service::cluster {

/// The heart of `stretchd worker`: slots that each take a ticket whenever they are free, on a thread of their own.
class Agent {
 public:
  using WorkerFactory = std::function<std::unique_ptr<Worker>()>;

  /// Throws Error if NATS refuses the settings, and otherwise waits for it in the background.
  Agent(const config::NatsSettings& settings, int slots, const WorkerFactory& make_worker);
  /// Stops the running tasks and gives them back.
  ~Agent();

  /// No ticket is taken after this.
  void drain();
  /// How many slots hold a ticket.
  [[nodiscard]] int busy() const { return busy_; }
  [[nodiscard]] LinkStatus link_status() const { return link_.status(); }

 private:
  void fill_slot(Worker& worker, const std::stop_token& abort);
  void work_through(Worker& worker, const ConnectionPtr& connection, const std::stop_token& abort);
  void announce(Connection& connection, bool gone = false) const;

  const Names names_;
  const Presence presence_;
  Link link_;
  std::stop_source draining_;
  std::atomic<int> busy_ = 0;
  std::atomic<bool> queue_missing_ = false;
  std::vector<std::jthread> slots_;
};

}  // namespace stretchd::service::cluster

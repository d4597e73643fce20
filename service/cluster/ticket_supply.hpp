#pragma once

#include <condition_variable>
#include <mutex>
#include <stop_token>

#include "service/cluster/work_queue.hpp"

namespace stretchd::service::jobs {
class Dispatcher;
}

namespace stretchd::service::cluster {

/// Keeps one ticket in the work queue for each ready task, up to a limit. The count need not be exact: a spare ticket
/// costs one claim that finds no task, and a missing one is added within a second.
class TicketSupply {
 public:
  explicit TicketSupply(const jobs::Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  /// Publishes tickets until `stop` is set. Throws kNatsUnavailable.
  void run(TicketPublisher& publisher, const std::stop_token& stop);
  /// Call it, from any thread, after a claim has taken its task or found none.
  void count_claim();

 private:
  const jobs::Dispatcher& dispatcher_;
  std::mutex mutex_;
  std::condition_variable_any claimed_;
  std::int64_t unclaimed_ = 0;
};

}  // namespace stretchd::service::cluster

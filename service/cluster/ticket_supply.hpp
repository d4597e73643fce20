#pragma once

#include <condition_variable>
#include <mutex>
#include <stop_token>

#include "service/cluster/work_queue.hpp"

namespace stretchd::service::jobs {
class Dispatcher;
}

namespace stretchd::service::cluster {

/// Keeps a ticket in the work queue for each task that is ready, up to a bound. The count need not be exact: a ticket
/// too many costs one idle claim, and one too few is made good within a second.
class TicketSupply {
 public:
  explicit TicketSupply(const jobs::Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  /// Returns on `stop`. Throws kNatsUnavailable.
  void run(TicketPublisher& publisher, const std::stop_token& stop);
  /// Any thread may call it, after the claim has taken its task or found none.
  void count_claim();

 private:
  const jobs::Dispatcher& dispatcher_;
  std::mutex mutex_;
  std::condition_variable_any claimed_;
  std::int64_t unclaimed_ = 0;
};

}  // namespace stretchd::service::cluster

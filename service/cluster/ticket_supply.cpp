#include "service/cluster/ticket_supply.hpp"

#include <algorithm>

#include "service/jobs/dispatcher.hpp"

namespace stretchd::service::cluster {
namespace {

using Clock = std::chrono::steady_clock;

/// This many slots can start at the same moment. Each ticket that is claimed is then replaced.
constexpr std::size_t kMaxUnclaimed = 256;
constexpr auto kRecountInterval = std::chrono::milliseconds(1000);
constexpr auto kIdlePause = std::chrono::milliseconds(5);

}  // namespace

void TicketSupply::run(TicketPublisher& publisher, const std::stop_token& stop) {
  for (Clock::time_point recount_at; !stop.stop_requested();) {
    if (Clock::now() >= recount_at) {
      const std::int64_t undelivered = publisher.undelivered();
      const std::lock_guard lock(mutex_);
      unclaimed_ = undelivered;
      recount_at = Clock::now() + kRecountInterval;
    }
    dispatcher_.await_ready(kRecountInterval / 4, stop);
    const auto wanted = static_cast<std::int64_t>(std::min(dispatcher_.ready(), kMaxUnclaimed));
    std::unique_lock lock(mutex_);
    std::int64_t missing = wanted - unclaimed_;
    unclaimed_ = std::max(unclaimed_, wanted);
    lock.unlock();
    for (; missing > 0; --missing) publisher.issue();
    // More tasks may become ready meanwhile, but while a ticket is unclaimed no slot is free to take them.
    lock.lock();
    claimed_.wait_until(lock, stop, wanted > 0 ? recount_at : Clock::now() + kIdlePause,
                        [&] { return unclaimed_ < wanted; });
  }
}

void TicketSupply::count_claim() {
  const std::lock_guard lock(mutex_);
  unclaimed_ = std::max<std::int64_t>(0, unclaimed_ - 1);
  claimed_.notify_one();
}

}  // namespace stretchd::service::cluster

#include "service/jobs/troubles.hpp"

#include <algorithm>

#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service::jobs {

void Troubles::set(Trouble trouble, const std::string& reason, int worker) {
  const std::lock_guard lock(mutex_);
  if (reason.empty()) {
    if (reasons_.erase({trouble, worker}) > 0 && reasons_.empty()) log::write(log::Level::info, "queue resumed");
  } else {
    const bool is_news = std::ranges::none_of(reasons_, [&](const auto& each) { return each.second == reason; });
    if (is_news) log::write(log::Level::error, "queue paused", {{"detail", reason}});
    reasons_[{trouble, worker}] = reason;
  }
  metrics_.set_paused(!reasons_.empty());
}

bool Troubles::has(Trouble trouble) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(reasons_, [&](const auto& each) { return each.first.first == trouble; });
}

std::string Troubles::reason() const {
  const std::lock_guard lock(mutex_);
  return reasons_.empty() ? std::string() : reasons_.begin()->second;
}

}  // namespace stretchd::service::jobs

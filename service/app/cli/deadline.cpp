#include "service/app/cli/deadline.hpp"

#include <fmt/core.h>

#include <chrono>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/sleep.hpp"

namespace stretchd::service::app::cli {

Deadline::Deadline(std::optional<double> seconds, const std::stop_token& stop)
    : seconds_(seconds), forward_(stop, RequestStop{source_}) {
  if (!seconds) return;
  const auto limit = std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(*seconds));
  timer_ = std::jthread([this, limit](const std::stop_token& leaving) {
    if (!pipeline::sleep_unless_stopped(limit, leaving) || source_.stop_requested()) return;
    expired_ = true;
    source_.request_stop();
  });
}

void Deadline::throw_if_expired() const {
  if (!expired_) return;
  throw Error(pipeline::kJobTimeout,
              fmt::format("The job was stopped at its timeout of {} s. Allow it more time, or check that its input "
                          "keeps arriving.",
                          seconds_.value_or(0)),
              "/timeout");
}

}  // namespace stretchd::service::app::cli

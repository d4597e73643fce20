#pragma once

#include <chrono>
#include <functional>
#include <stop_token>

#include "config/error.hpp"

namespace stretchd::pipeline::storage {

/// Sleeps until `end`, and calls `heartbeat` meanwhile so that the wait is not taken for a stall. Throws kCanceled.
void wait_until(std::chrono::steady_clock::time_point end, const std::stop_token& stop,
                const std::function<void()>& heartbeat);

enum class Patience {
  brief,  ///< Two retries within two seconds, for a person who waits and for a live job, which reconnects by itself.
  full,   ///< Six retries within a minute, for a file job.
};

/// Counts the failures in a row of one transfer, and spaces the retries with exponential back-off.
class Retry {
 public:
  Retry(Patience patience, std::stop_token stop);

  /// Returns once it is time to try again, which is no sooner than `retry_after`. Throws `error` instead if it is not a
  /// retryable kNetworkError, or if the patience has run out.
  void wait_or_throw(const Error& error, std::chrono::seconds retry_after = {});
  /// Call this when the transfer advances. It restores the full number of retries.
  void reset() { failures_ = 0; }

 private:
  int max_retries_;
  std::chrono::seconds window_;
  std::stop_token stop_;
  int failures_ = 0;
  std::chrono::steady_clock::time_point first_failure_;
};

}  // namespace stretchd::pipeline::storage

#include "pipeline/storage/retry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <thread>
#include <utility>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

using Clock = std::chrono::steady_clock;

/// A quarter of a second, doubled for each earlier retry. It varies a little, so that jobs that failed together do not
/// all come back together.
std::chrono::milliseconds back_off(int earlier_retries) {
  std::random_device random;
  return std::chrono::milliseconds(std::uniform_int_distribution(225, 275)(random) << earlier_retries);
}

}  // namespace

void wait_until(Clock::time_point end, const std::stop_token& stop, const std::function<void()>& heartbeat) {
  while (Clock::now() < end) {
    throw_if_stopped(stop);
    heartbeat();
    std::this_thread::sleep_until(std::min(end, Clock::now() + std::chrono::milliseconds(kStopPollMs)));
  }
}

Retry::Retry(Patience patience, std::stop_token stop)
    : max_retries_(patience == Patience::full ? 6 : 2),
      window_(patience == Patience::full ? 60 : 2),
      stop_(std::move(stop)) {}

void Retry::wait_or_throw(const Error& error, std::chrono::seconds retry_after) {
  if (error.kind().code != kNetworkError.code || !error.retryable()) throw Error(error);
  if (retry_after > window_) {
    throw error.with_detail(fmt::format("{} It asks for a pause of {} seconds.", error.what(), retry_after.count()));
  }
  const Clock::time_point now = Clock::now();
  if (failures_ == 0) first_failure_ = now;
  const Clock::time_point next_try = now + std::max<std::chrono::milliseconds>(back_off(failures_), retry_after);
  if (++failures_ > max_retries_ || next_try > first_failure_ + window_) {
    throw error.with_detail(fmt::format("{} It was tried {} times.", error.what(), failures_));
  }
  wait_until(next_try, stop_, &ReadObserver::notify);
}

}  // namespace stretchd::pipeline::storage

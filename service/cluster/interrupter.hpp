#pragma once

#include <atomic>
#include <chrono>
#include <stop_token>
#include <thread>

namespace stretchd::service::cluster {

/// Makes the blocking system calls of the thread that creates it fail with EINTR, from when `time` has passed or `stop`
/// is set until it is destroyed. libnats does its TLS handshake on a blocking socket that it does not reveal, and with
/// no timeout, so nothing else can end that wait. It uses SIGURG, which is otherwise ignored.
class Interrupter {
 public:
  Interrupter(std::chrono::milliseconds time, const std::stop_token& stop);

  [[nodiscard]] bool fired() const { return fired_; }

 private:
  std::atomic<bool> fired_ = false;
  std::jthread thread_;
};

}  // namespace stretchd::service::cluster

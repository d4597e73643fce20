#include "service/cluster/interrupter.hpp"

#include <pthread.h>

#include <csignal>

#include "pipeline/core/sleep.hpp"

namespace stretchd::service::cluster {
namespace {

/// A signal that arrives between two system calls interrupts neither, so it is repeated.
constexpr auto kInterval = std::chrono::milliseconds(50);

void let_signal_interrupt() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) {};  // Without SA_RESTART.
  sigaction(SIGURG, &action, nullptr);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGURG);
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
}

}  // namespace

Interrupter::Interrupter(std::chrono::milliseconds time, const std::stop_token& stop) {
  let_signal_interrupt();
  const auto deadline = std::chrono::steady_clock::now() + time;
  thread_ = std::jthread([this, deadline, stop, target = pthread_self()](const std::stop_token& done) {
    while (pipeline::sleep_unless_stopped(kInterval, done)) {
      if (!stop.stop_requested() && std::chrono::steady_clock::now() < deadline) continue;
      fired_ = true;
      pthread_kill(target, SIGURG);
    }
  });
}

}  // namespace stretchd::service::cluster

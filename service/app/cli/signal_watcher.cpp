#include "service/app/cli/signal_watcher.hpp"

#include <pthread.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>

namespace stretchd::service::app::cli {
namespace {

/// The timeout command and a closing terminal send one signal twice, to the process and to its group. A repeat within
/// this time is ignored.
constexpr std::chrono::seconds kDuplicateSignalTime{1};
constexpr int kWakeSignal = SIGUSR2;

[[noreturn]] void exit_by_signal(int number) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, number);
  std::signal(number, SIG_DFL);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(number);
  ::_exit(128 + number);  // PID 1 of a container is not killed by the signal.
}

bool is_ignored(int number) {
  struct sigaction action {};
  return ::sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

}  // namespace

SignalWatcher::SignalWatcher() {
  sigemptyset(&signals_);
  for (const int number : {SIGINT, SIGTERM, kWakeSignal}) sigaddset(&signals_, number);
  if (!is_ignored(SIGHUP)) sigaddset(&signals_, SIGHUP);  // Under nohup it stays ignored.
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  watcher_ = std::thread([this] { watch(); });
}

SignalWatcher::~SignalWatcher() {
  leaving_ = true;
  pthread_kill(watcher_.native_handle(), kWakeSignal);
  watcher_.join();
}

void SignalWatcher::reraise() const {
  if (received_ == 0) return;
  std::fflush(nullptr);
  exit_by_signal(received_);
}

void SignalWatcher::watch() {
  std::chrono::steady_clock::time_point first_at;
  for (int number = 0; sigwait(&signals_, &number) == 0 && !leaving_;) {
    if (number == kWakeSignal) continue;
    if (received_ == 0) {
      first_at = std::chrono::steady_clock::now();
      received_ = number;
      stop_.request_stop();
    } else if (std::chrono::steady_clock::now() - first_at > kDuplicateSignalTime) {
      exit_by_signal(number);
    }
  }
}

}  // namespace stretchd::service::app::cli

#pragma once

#include <atomic>
#include <csignal>
#include <stop_token>
#include <thread>

namespace stretchd::service::app::cli {

/// Turns the first SIGINT, SIGTERM or SIGHUP into a stop request. A second signal ends the process at once. Create it
/// before any other thread, so that they all inherit its signal mask.
class SignalWatcher {
 public:
  SignalWatcher();
  ~SignalWatcher();

  [[nodiscard]] std::stop_token token() const { return stop_.get_token(); }

  /// If a signal was received, ends the process with that signal, so that a calling shell stops its script too.
  void reraise() const;

 private:
  void watch();

  sigset_t signals_{};
  std::stop_source stop_;
  std::atomic<int> received_ = 0;
  std::atomic<bool> leaving_ = false;
  std::thread watcher_;
};

}  // namespace stretchd::service::app::cli

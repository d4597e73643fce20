#pragma once

#include <chrono>
#include <csignal>
#include <functional>

#include "config/settings.hpp"
#include "service/jobs/media_watchdog.hpp"
#include "service/workers/local_worker.hpp"

/// The startup code that `stretchd serve` and `stretchd worker` share.
namespace stretchd::service::app {

using Deadline = std::chrono::steady_clock::time_point;
[[nodiscard]] Deadline after_seconds(double seconds);

/// Blocks SIGTERM, SIGINT and SIGHUP in this thread and in all threads started later, so that they can be waited for.
class StopSignals {
 public:
  StopSignals();

  /// Waits up to `time` for one of the signals, and returns whether it arrived.
  [[nodiscard]] bool wait(std::chrono::nanoseconds time) const;
  /// Waits while `busy` returns true, but not past `until`. Returns `until`, or the current time if a signal ended the
  /// wait.
  Deadline wait_while(const std::function<bool()>& busy, Deadline until) const;

 private:
  sigset_t signals_{};
};

/// Raises the soft limit on open files to the hard limit, and returns the result. The usual soft limit is too low for
/// the default --max-connections.
std::int64_t raise_file_limit();

/// Logs what was given as a setting but is none.
void log_setting_warnings(const config::Settings& settings);

/// Creates the media folder if it is missing. Throws Error.
void make_media_folder(const std::string& path);

/// Waits for the work on the media folder that is still under way. If the folder hangs, the threads that are stuck in
/// it cannot be joined, so this ends the process at once. Nothing is lost, as after any crash.
void exit_if_hung(const jobs::MediaWatchdog& media);

/// `--workers`, or its default for this machine.
[[nodiscard]] int worker_count(const config::Settings& settings);

[[nodiscard]] workers::LocalWorkerOptions worker_options(const config::Settings& settings,
                                                         const pipeline::Access& access, int lock_descriptor,
                                                         sandbox::Broker& broker);

}  // namespace stretchd::service::app

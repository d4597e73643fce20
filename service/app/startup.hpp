#pragma once

#include <chrono>
#include <csignal>
#include <functional>

#include "config/settings.hpp"
#include "service/workers/local_worker.hpp"

/// What `serve` and `worker` both do as they start.
namespace stretchd::service::app {

using Deadline = std::chrono::steady_clock::time_point;
[[nodiscard]] Deadline after_seconds(double seconds);

/// Blocks the signals that end the process, in this thread and so in all later ones, to be waited for instead.
class StopSignals {
 public:
  StopSignals();

  /// Whether one arrived within `time`.
  [[nodiscard]] bool wait(std::chrono::nanoseconds time) const;
  /// Waits while `busy`, up to `until`. Returns `until`, or the present if a signal ended the wait.
  Deadline wait_while(const std::function<bool()>& busy, Deadline until) const;

 private:
  sigset_t signals_{};
};

/// The usual soft limit is less than the default number of connections.
void raise_file_limit();

/// Throws Error.
void make_media_folder(const std::string& path);

/// `--workers`, or its default for this machine.
[[nodiscard]] int worker_count(const config::Settings& settings);

[[nodiscard]] workers::LocalWorkerOptions worker_options(const config::Settings& settings,
                                                         const pipeline::Access& access, int lock_descriptor);

}  // namespace stretchd::service::app

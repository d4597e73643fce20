#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>

#include "service/workers/channel.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::workers {

/// A child process that runs `stretchd __worker`. It is killed when this object is destroyed, or when the thread that
/// created it ends.
class Process {
 public:
  /// The process inherits the lock and the broker's socket, and none of the daemon's other files. Throws
  /// kOutOfResources.
  explicit Process(const ProcessOptions& options);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] Channel& channel() { return *channel_; }

  /// Waits up to `time` for more from the channel. False once the process has closed it.
  [[nodiscard]] bool receive(std::chrono::milliseconds time);

  [[nodiscard]] std::int64_t resident_bytes() const;

  /// Kills the process if it is alive, reaps it, and returns how it ended, such as "signal 11 (Segmentation fault)".
  /// It waits a second at most, because a process that is stuck on a hung mount dies only when the mount is back.
  std::string end();

  /// The last lines of its standard output and standard error, where libraries print their diagnostics.
  [[nodiscard]] const std::string& last_output() const { return last_output_; }

 private:
  void read_output();

  pid_t pid_ = 0;
  std::optional<Channel> channel_;
  pipeline::storage::FileDescriptor output_;
  std::string last_output_;
  std::optional<int> wait_status_;
};

}  // namespace stretchd::service::workers

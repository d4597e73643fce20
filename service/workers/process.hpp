#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>

#include "service/workers/channel.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::workers {

/// A running `stretchd __worker`. It is killed with this object, and when the thread that made it ends.
class Process {
 public:
  /// The process holds `lock_descriptor` open, and none of the daemon's other files. Throws Error.
  Process(const ProcessSetup& setup, int lock_descriptor);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] Channel& channel() { return *channel_; }

  /// Waits up to `time` for more from the channel. False once the process has closed it.
  [[nodiscard]] bool receive(std::chrono::milliseconds time);

  [[nodiscard]] std::int64_t resident_bytes() const;

  /// Kills it unless it is dead, waits for that, and says how it ended: "signal 11 (Segmentation fault)".
  std::string end();

  /// The end of what it has printed, which libraries do unasked.
  [[nodiscard]] const std::string& last_output() const { return last_output_; }

 private:
  void read_output();

  pid_t pid_ = 0;
  std::optional<Channel> channel_;
  pipeline::Descriptor output_;
  std::string last_output_;
  std::optional<int> wait_status_;
};

}  // namespace stretchd::service::workers

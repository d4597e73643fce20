#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <stop_token>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/jobs/live/playout.hpp"

namespace stretchd::pipeline::jobs::live {

/// Keeps a live input connected: whenever it ends or fails, it is opened again.
class Receiver {
 public:
  Receiver(config::Job job, Playout& playout, RunContext& context);

  /// Returns after `stop`, or once standard input has ended and all its frames have been shown. Throws only errors that
  /// a retry cannot fix.
  void run(const std::stop_token& stop);

  // These may be called from any thread.
  /// Why the last connection failed or ended. Empty while the input is connected.
  [[nodiscard]] std::string error() const;
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  void connect_and_play(const std::stop_token& stop);
  void set_error(std::string error);

  config::Job job_;
  Playout& playout_;
  RunContext& context_;
  std::int64_t sessions_ = 0;
  std::string finished_playlist_;  ///< An HLS input's playlist when its last session ended.
  std::atomic<std::int64_t> dropped_frames_ = 0;
  mutable std::mutex mutex_;
  std::string error_;
};

}  // namespace stretchd::pipeline::jobs::live

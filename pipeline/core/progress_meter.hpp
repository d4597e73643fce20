#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "pipeline/core/report.hpp"

namespace stretchd::pipeline::inline core {

/// Gathers what the stages have done, from any thread, and reports it a few times a second. A frame counts once
/// every output has written it, so that the fraction does not run ahead of the encoders.
class ProgressMeter {
 public:
  static constexpr std::chrono::milliseconds kInterval{200};

  ProgressMeter(std::size_t outputs, std::function<void(const Progress&)> report);

  /// Records a decoded frame. `fraction` is how much of the input has been read, if that is known.
  void frame_read(std::optional<double> fraction);
  /// Records that an output has finished with its first `frames` source frames.
  void frames_written(std::size_t output, std::int64_t frames);
  /// Shows that the job is advancing, during work that produces no frames.
  void heartbeat();
  /// Runs local work that cannot report progress itself, such as moving an MP4's index to the front of the file.
  /// Meanwhile `poll` sends heartbeats for it.
  void run_opaque_work(const std::function<void()>& work);
  /// Call this every kInterval while waiting for the stages.
  void poll();
  /// Reports that the job is 100% done.
  void complete();

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] Progress measure(Clock::time_point now);
  void report_if_due();

  std::function<void(const Progress&)> report_;
  std::atomic<int> opaque_work_ = 0;
  std::mutex mutex_;
  Clock::time_point started_ = Clock::now();
  Clock::time_point next_report_ = started_;
  std::int64_t frames_read_ = 0;
  std::optional<double> fraction_read_;
  double fraction_shown_ = 0;
  std::vector<std::int64_t> frames_written_;
};

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::pipeline {

struct OutputReport {
  std::string url;
  gpu::Size size;
  gpu::Placement placement;  ///< The rectangles really used, for the first frame.
  std::int64_t frames = 0;
  std::int64_t bytes = 0;
};

struct Report {
  std::vector<OutputReport> outputs;
  std::string backend;  ///< Such as "cpu/avx512".
  std::vector<std::string> warnings;
};

enum class Signal { waiting, present, lost };  ///< `waiting` until the first picture.

struct LiveOutputStatus {
  bool connected = false;
  std::int64_t reconnects = 0;
  std::int64_t dropped_frames = 0;
  double fps = 0;
  std::int64_t bits_per_second = 0;
  std::string error;  ///< Why it is not connected, if that is known.
};

struct LiveStatus {
  Signal signal = Signal::waiting;
  std::int64_t reconnects = 0;
  std::int64_t dropped_frames = 0;   ///< Anywhere in the job.
  std::int64_t bits_per_second = 0;  ///< Of all outputs together.
  std::string error;                 ///< Why the input is not connected, if that is known.
  std::vector<LiveOutputStatus> outputs;
  Report report;  ///< So far, with the latest rectangles.
};

struct Progress {
  std::optional<double> fraction;  ///< Absent while the input's length is unknown.
  std::int64_t frames = 0;
  double fps = 0;
  std::optional<double> eta_seconds;
  std::optional<LiveStatus> live;
  std::int64_t resumed_frames = 0;  ///< Of `frames`, those kept from before a restart.
};

struct RunOptions {
  Access access;
  /// Goes into the outputs' temporary names, so that the caller can find what a killed run left. Random if empty.
  std::string run_id;
  int threads = 0;                         ///< The cores that this job may use; 0 means all that the process may.
  std::int64_t max_pixels = 16384 * 8192;  ///< Of one picture, in or out; checked before it is allocated.
  std::string vulkan_device;               ///< An index or part of a name; empty picks the best.
  std::stop_token stop;                    ///< Ends the run within a second, with kCanceled.
  /// Called a few times a second for as long as work advances, from one thread at a time.
  std::function<void(const Progress&)> on_progress;
  /// Called once every output is whole on disk, just before they take their names.
  std::function<void(const Report&)> on_finishing;
  /// This job has run before. A live one then keeps the files that it finds, and writes beside them.
  bool restarted = false;
};

/// Runs one job to its end. Throws Error, and then leaves no new file and has harmed no existing one.
/// A live job differs: `stop` is its usual end, within eight seconds and with a report; its files have their names from
/// the start and stay whatever happens; and `on_finishing` is not called.
Report run_job(const config::Job& job, const RunOptions& options);

struct Capabilities {
  std::string ffmpeg_version;
  std::vector<std::string> video_codecs;  ///< Those of the job document that have an encoder here.
  std::vector<std::string> audio_codecs;
  std::vector<std::string> containers;
};
[[nodiscard]] Capabilities capabilities();

/// The cores that this process may use: the lesser of its affinity mask and its container's CPU limit.
[[nodiscard]] int available_cores();

}  // namespace stretchd::pipeline

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "gpu/core/scaling.hpp"

/// What a job tells its caller: its progress while it runs, and its report at the end.
namespace stretchd::pipeline::inline core {

struct OutputReport {
  std::string url;
  gpu::Size size;
  gpu::Placement placement;  ///< The rectangles that were used for the first frame.
  std::int64_t frames = 0;
  std::int64_t bytes = 0;
};

struct Report {
  std::vector<OutputReport> outputs;
  std::string backend;  ///< Such as "cpu/avx512".
  std::vector<std::string> warnings;
};

enum class Signal { waiting, present, lost };  ///< It is `waiting` until the first frame arrives.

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
  std::int64_t dropped_frames = 0;   ///< The total for the whole job.
  std::int64_t bits_per_second = 0;  ///< The total for all outputs.
  std::string error;                 ///< Why the input is not connected, if that is known.
  std::vector<LiveOutputStatus> outputs;
  Report report;  ///< The report so far, with the latest rectangles.
};

struct Progress {
  std::optional<double> fraction;  ///< Absent while the input's length is unknown.
  std::int64_t frames = 0;
  double fps = 0;
  std::optional<double> eta_seconds;
  std::optional<LiveStatus> live;
  std::int64_t resumed_frames = 0;  ///< How many of `frames` were kept from before a restart.
};

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "gpu/core/scaling.hpp"

namespace stretchd::pipeline::jobs::preview {

struct VideoSummary {
  std::string format;  ///< The container.
  std::string codec;
  std::string pixel_format;
  double frame_rate = 0;  ///< The nominal rate, in frames per second.
  std::string hdr;        ///< "pq", "hlg" or empty.
};

struct AudioSummary {
  std::string codec;
  int channels = 0;
  int sample_rate = 0;
};

/// Describes the input. The geometry is that of the job's first frame.
struct InputSummary {
  std::string url;
  VideoSummary video;
  std::optional<double> duration_seconds;  ///< The duration of the whole input, according to its header.
  gpu::Size stored;
  gpu::Size displayed;  ///< Upright, in square pixels.
  gpu::Ratio pixel_aspect;
  gpu::Orientation orientation = gpu::Orientation::identity;
  std::vector<AudioSummary> audio;
};

struct PlannedOutput {
  std::string url;
  VideoSummary video;
  std::string encoder;
  gpu::Size size;
  gpu::Placement placement;  ///< For the first frame, as in a job's report.
  bool exists = false;
};

/// What a job would do.
struct PlanReport {
  InputSummary input;
  std::optional<double> duration_seconds;  ///< The duration of the outputs.
  std::vector<PlannedOutput> outputs;
  std::vector<std::string> warnings;
};

}  // namespace stretchd::pipeline::jobs::preview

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

/// The codec of a stream, and for audio its format.
struct StreamFormat {
  std::string codec;
  int channels = 0;
  std::string channel_layout;
  int sample_rate = 0;
};

struct InputStream {
  int index = 0;
  std::string type;
  std::optional<int> track;  ///< Its index for `audio.track` or `subtitles.track`.
  StreamFormat format;
  std::string language;
  std::string title;
  bool is_default = false;
  bool is_forced = false;
};

/// What an output does with one stream of the input.
struct PlannedStream {
  int index = 0;
  std::string type;
  std::string action;   ///< "encode", "copy", "merge" or "drop".
  StreamFormat format;  ///< In the output, unless it is dropped.
  std::string reason;   ///< Why it is dropped.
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
  std::string field_order;  ///< "top_first", "bottom_first", or empty for progressive video.
  std::vector<InputStream> streams;
};

struct PlannedOutput {
  std::string url;
  VideoSummary video;
  std::string encoder;
  gpu::Size size;
  gpu::Placement placement;  ///< For the first frame, as in a job's report.
  bool exists = false;
  std::vector<PlannedStream> streams;  ///< In the input's order.
};

/// What a job would do.
struct PlanReport {
  InputSummary input;
  std::optional<double> duration_seconds;  ///< The duration of the outputs.
  std::vector<PlannedOutput> outputs;
  std::vector<std::string> warnings;
};

}  // namespace stretchd::pipeline::jobs::preview

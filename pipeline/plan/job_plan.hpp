#pragma once

#include <cstdint>
#include <vector>

#include "pipeline/plan/stream_map.hpp"
#include "pipeline/plan/video_plan.hpp"

/// The steps from a job document to all that is fixed about its outputs, for a job and its previews alike.
namespace stretchd::pipeline {

class FrameSource;

/// The choices refer to `spec`. Throws Error for what cannot be, whatever the input.
[[nodiscard]] std::vector<OutputChoice> choose_outputs(const config::Job& spec, std::int64_t max_pixels);

struct Routing {
  std::vector<std::vector<StreamRoute>> routes;  ///< By output.
  std::vector<int> wanted_streams;               ///< For Source::begin.
};
[[nodiscard]] Routing route_streams(const std::vector<OutputChoice>& choices, const FrameSource& source,
                                    Warnings& warnings);

/// `first` is what Source::begin gave. Throws Error.
[[nodiscard]] std::vector<VideoPlan> plan_videos(const std::vector<OutputChoice>& choices, const FrameSource& source,
                                                 const VideoFrame& first, std::int64_t max_pixels, Warnings& warnings);

/// Where no codec competes for the cores, the stage is what a job waits for.
[[nodiscard]] int stage_threads(const FrameSource& source, const std::vector<OutputChoice>& choices, int cores);

}  // namespace stretchd::pipeline

#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::plan {

/// The GOP length where neither the job nor the encoder has one of its own.
inline constexpr double kUsualKeyframeSeconds = 10;

/// Gives each of a job's `plans` its keyframe grid, so that a player can join a stream and switch between renditions.
/// Only a lone file without `keyframe_interval` is left to its encoder.
void share_keyframes(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans, Warnings& warnings);

/// The GOP length, in frames, of an encoder that places its own keyframes, where the scene does not change.
[[nodiscard]] double usual_keyframe_distance(const VideoPlan& plan);

}  // namespace stretchd::pipeline::plan

#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline {

/// Gives each of a job's `plans` its keyframe grid, so that a player can join a stream and switch between renditions.
/// Only a lone file without `keyframe_interval` is left to its encoder.
void share_keyframes(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans, Warnings& warnings);

}  // namespace stretchd::pipeline

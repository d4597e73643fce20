#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::plan {

/// The GOP length where neither the job nor the encoder has one of its own.
inline constexpr double kDefaultGopSeconds = 10;

/// Gives each of a job's `plans` its keyframe grid, so that a player can join a stream and switch between renditions.
/// Intra-only outputs get none. Nor does a job's only other output, if it is neither live nor HLS and has no
/// `keyframe_interval`: its encoder places the keyframes.
void align_keyframes(const std::vector<OutputChoice>& choices, std::vector<VideoPlan>& plans, Warnings& warnings);

/// The GOP length, in frames, of an encoder that places its own keyframes, where the scene does not change.
[[nodiscard]] double default_gop_frames(const VideoPlan& plan);

}  // namespace stretchd::pipeline::plan

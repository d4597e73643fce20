#pragma once

#include "pipeline/codec/container.hpp"
#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/framing.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::plan {

/// The 360° and 3D flags of an output. They describe the whole frame, so they are kept only if the picture still fills
/// it. Warns of those that are dropped.
[[nodiscard]] Projection plan_projection(const VideoInfo& input, const Reframing& reframing,
                                         const codec::Container& container, Warnings& warnings);

}  // namespace stretchd::pipeline::plan

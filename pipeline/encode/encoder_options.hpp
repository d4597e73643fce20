#pragma once

#include "config/job.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline {

/// Puts the job's quality, speed and keyframe settings, and the plan's HDR metadata, into each encoder's own terms.
void set_encoder_options(AVCodecContext& encoder, Dictionary& options, const config::Video& video,
                         const VideoPlan& plan, int cores);

}  // namespace stretchd::pipeline

#pragma once

#include "config/job.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::encode {

/// Puts the job's quality, speed and keyframe settings, and the plan's HDR metadata, into each encoder's own terms.
void set_encoder_options(AVCodecContext& encoder, Dictionary& options, const config::Video& video,
                         const plan::VideoPlan& plan, int cores);

/// False for an encoder that has to be started afresh to make a given frame a keyframe.
[[nodiscard]] bool makes_keyframes_on_request(const config::Video& video, const plan::VideoPlan& plan);

/// In bits a second.
[[nodiscard]] std::int64_t live_bitrate_cap(const config::Video& video, const plan::VideoPlan& plan);

}  // namespace stretchd::pipeline::encode

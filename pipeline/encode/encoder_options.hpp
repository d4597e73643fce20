#pragma once

#include "config/job.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline::encode {

/// Translates the job's quality, speed and keyframe settings, and the plan's HDR metadata, into the encoder's options.
void set_encoder_options(AVCodecContext& encoder, Dictionary& options, const config::Video& video,
                         const plan::VideoPlan& plan, int cores);

/// Returns false for an encoder that has to be restarted to make a given frame a keyframe.
[[nodiscard]] bool makes_keyframes_on_request(const config::Video& video, const plan::VideoPlan& plan);

/// The maximum video bitrate of a live output, in bits per second.
[[nodiscard]] std::int64_t live_bitrate_cap(const config::Video& video, const plan::VideoPlan& plan);

}  // namespace stretchd::pipeline::encode

#pragma once

#include <optional>

#include "pipeline/core/video_frame.hpp"
#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/framing.hpp"
#include "pipeline/plan/input_info.hpp"
#include "pipeline/plan/keyframe_grid.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline::plan {

/// Everything that is decided about an output's video once the first frame is known.
struct VideoPlan {
  const AVCodec* encoder;
  Framing framing;
  Reframing reframing;
  AVPixelFormat pixel_format;  ///< The encoder's input format. The renderer draws in its `nearest_stage_format`.
  Colors colors;
  HdrMetadata hdr;  ///< Empty unless the output is HDR.
  AVRational time_base;
  AVRational frame_rate;
  /// If true, frames are repeated and dropped to meet `frame_rate`. Otherwise that rate is only nominal.
  bool constant_rate;
  /// It takes the frames that fill gaps in the video, and its audio is padded with silence, because each segment of an
  /// HLS output needs both.
  bool fills_gaps = false;
  bool takes_second_fields = false;
  bool keeps_alpha = false;  ///< Transparency is kept, and the bars are transparent.
  Projection projection;
  bool live = false;                      ///< The encoder holds no frame back, and caps its bitrate.
  std::optional<KeyframeGrid> keyframes;  ///< Set by `align_keyframes`. If absent, the encoder places keyframes.

  [[nodiscard]] bool takes(FrameRole role) const {
    return role == FrameRole::filler ? fills_gaps : role != FrameRole::second_field || takes_second_fields;
  }
};

/// Throws the size errors of `plan_video` that can be detected before any input is read.
void check_video(const OutputChoice& choice, std::int64_t max_pixels);

/// Plans one output's video, and warns of the metadata that it loses. Throws Error.
[[nodiscard]] VideoPlan plan_video(const OutputChoice& choice, const config::Input& job_input, const VideoInfo& input,
                                   std::int64_t max_pixels, Warnings& warnings);

}  // namespace stretchd::pipeline::plan

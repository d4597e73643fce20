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
  AVPixelFormat pixel_format;  ///< The encoder's input format. The renderer draws in its `nearest_stage_format`.
  Colors colors;
  HdrMetadata hdr;  ///< Empty unless the output is HDR.
  AVRational time_base;
  AVRational frame_rate;
  /// If true, frames are repeated and dropped to meet `frame_rate`. Otherwise that rate is only nominal.
  bool constant_rate;
  bool live = false;                      ///< The encoder holds no frame back, and caps its bitrate.
  std::optional<KeyframeGrid> keyframes;  ///< Set by `align_keyframes`. If absent, the encoder places keyframes.
};

/// Throws the size errors of `plan_video` that can be detected before any input is read.
void check_video(const OutputChoice& choice, std::int64_t max_pixels);

/// Plans one output's video, and warns of HDR metadata that it loses. Throws Error.
[[nodiscard]] VideoPlan plan_video(const OutputChoice& choice, const VideoInfo& input, bool live,
                                   std::int64_t max_pixels, Warnings& warnings);

}  // namespace stretchd::pipeline::plan

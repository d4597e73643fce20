#pragma once

#include <optional>

#include "pipeline/core/video_frame.hpp"
#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/framing.hpp"
#include "pipeline/plan/input_info.hpp"
#include "pipeline/plan/keyframe_grid.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline::plan {

/// All that is fixed about an output's video once the first picture is known.
struct VideoPlan {
  const AVCodec* encoder;
  Framing framing;
  AVPixelFormat pixel_format;  ///< The encoder's. The stage draws in `nearest_stage_format` of it.
  Colors colors;
  HdrMetadata hdr;  ///< Empty unless the output is HDR.
  AVRational time_base;
  AVRational frame_rate;
  bool constant_rate;  ///< Frames are repeated and dropped to meet `frame_rate`; else it is only nominal.
  bool live = false;   ///< The encoder holds no frame back, and caps its bitrate.
  std::optional<KeyframeGrid> keyframes;  ///< Set by `share_keyframes`; without it the encoder chooses.
};

/// Refuses, before any input is read, what `plan_video` is certain to refuse of the size.
void check_video(const OutputChoice& choice, std::int64_t max_pixels);

/// Plans one output's video, and warns of HDR metadata that it loses. Throws Error.
[[nodiscard]] VideoPlan plan_video(const OutputChoice& choice, const VideoInfo& input, bool live,
                                   std::int64_t max_pixels, Warnings& warnings);

}  // namespace stretchd::pipeline::plan

#pragma once

#include <cstddef>

#include "config/job.hpp"
#include "pipeline/codec/container.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline {

/// What can be settled about an output from the job document alone.
struct OutputChoice {
  const config::Output& spec;
  std::size_t index;
  const Container& container;
  const AVCodec& encoder;
  AVPixelFormat pixel_format;  ///< AV_PIX_FMT_NONE unless the job names one.
};

/// Throws Error for a container, codec, encoder, pixel format or rate control that is unknown or does not go with
/// the others.
[[nodiscard]] OutputChoice choose_output(const config::Output& spec, std::size_t index);

/// The best encoder here for `codec`; null if there is none.
[[nodiscard]] const AVCodec* preferred_encoder(AVCodecID codec);

/// AV_CODEC_ID_NONE for `automatic`, `copy` and `none`.
[[nodiscard]] AVCodecID codec_id(config::AudioCodec codec);

/// Keeps every sample, so that the source's own pixel format is the best one.
[[nodiscard]] inline bool is_lossless(AVCodecID codec) {
  return codec == AV_CODEC_ID_RAWVIDEO || codec == AV_CODEC_ID_FFV1;
}

}  // namespace stretchd::pipeline

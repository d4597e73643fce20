#pragma once

#include <cstddef>

#include "config/job.hpp"
#include "pipeline/codec/codecs.hpp"
#include "pipeline/codec/container.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::plan {

/// What can be decided about an output from the job document alone.
struct OutputChoice {
  const config::Output& spec;
  std::size_t index;
  const codec::Container& container;
  const AVCodec& encoder;
  AVPixelFormat pixel_format;  ///< AV_PIX_FMT_NONE unless the job names one.
};

/// Throws Error for a container, codec, encoder, pixel format or rate control that is unknown or incompatible with
/// the others.
[[nodiscard]] OutputChoice choose_output(const config::Output& spec, std::size_t index);

}  // namespace stretchd::pipeline::plan

#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/render/tone_mapper.hpp"

namespace stretchd::pipeline::render {

/// Pixels that the stage can read, and that differ from an output's colours by no more than the stage converts.
struct StageInput {
  std::shared_ptr<const AVFrame> frame;
  gpu::ColorSpace color_space;
};

/// Does for a picture what the stage does not: rare pixel formats, primaries and tone-mapping. Most need nothing.
class ColorConverter {
 public:
  /// `targets` has each output's colours. `threads` may share a picture's tone-mapping.
  explicit ColorConverter(std::span<const Colors> targets, int threads = 1);

  /// One for each output. Outputs that need the same pixels get the same pointer.
  [[nodiscard]] std::vector<StageInput> convert(const VideoFrame& picture);

 private:
  PixelFormatConverter converter_;
  std::deque<ToneMapper> mappers_;
  std::vector<std::size_t> mapper_of_output_;
};

}  // namespace stretchd::pipeline::render

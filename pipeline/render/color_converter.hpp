#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/render/tone_mapper.hpp"

namespace stretchd::pipeline::render {

/// A frame in a pixel format that the stage can read. Its colours differ from the output's only in ways that the stage
/// converts itself, such as the matrix and the range.
struct StageInput {
  std::shared_ptr<const AVFrame> frame;
  gpu::ColorSpace color_space;
};

/// Does the conversions that the stage cannot do: rare pixel formats, colour primaries and tone mapping. Most frames
/// need none of them.
class ColorConverter {
 public:
  /// `targets` holds the colours of each output. Up to `threads` threads share the tone mapping of a frame.
  explicit ColorConverter(std::span<const Colors> targets, int threads = 1);

  /// Returns one StageInput for each output. Outputs that need the same pixels get the same pointer.
  [[nodiscard]] std::vector<StageInput> convert(const VideoFrame& input);

 private:
  PixelFormatConverter converter_;
  std::deque<ToneMapper> mappers_;
  std::vector<std::size_t> mapper_of_output_;
};

}  // namespace stretchd::pipeline::render

#include "pipeline/render/color_converter.hpp"

#include <algorithm>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::render {

ColorConverter::ColorConverter(std::span<const Colors> targets, int threads) {
  for (const Colors& target : targets) {
    const auto existing = std::find_if(mappers_.begin(), mappers_.end(), [&](const ToneMapper& mapper) {
      return !needs_tone_mapping(mapper.target(), target);
    });
    mapper_of_output_.push_back(existing - mappers_.begin());
    if (existing == mappers_.end()) mappers_.emplace_back(target, threads);
  }
}

std::vector<StageInput> ColorConverter::convert(const VideoFrame& input) {
  const AVFrame& pixels = *input.frame;
  std::vector<StageInput> by_mapper;
  for (ToneMapper& mapper : mappers_) {
    if (needs_tone_mapping(input.colors, mapper.target())) {
      VideoFrame mapped = mapper.map(input);
      by_mapper.push_back({std::move(mapped.frame), mapped.colors.space});
    } else {
      const gpu::ColorSpace& space = input.colors.space;
      by_mapper.push_back({converter_.convert(pixels, space, nearest_stage_format(format_of(pixels))), space});
    }
  }
  std::vector<StageInput> by_output;
  by_output.reserve(mapper_of_output_.size());
  for (const std::size_t mapper : mapper_of_output_) by_output.push_back(by_mapper[mapper]);
  return by_output;
}

}  // namespace stretchd::pipeline::render

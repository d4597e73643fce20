#include "pipeline/render/color_converter.hpp"

#include <algorithm>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::render {

ColorConverter::ColorConverter(std::span<const Colors> targets, int threads) {
  for (const Colors& target : targets) {
    const auto same = std::find_if(mappers_.begin(), mappers_.end(), [&](const ToneMapper& mapper) {
      return !needs_tone_mapping(mapper.target(), target);
    });
    mapper_of_output_.push_back(same - mappers_.begin());
    if (same == mappers_.end()) mappers_.emplace_back(target, threads);
  }
}

std::vector<StageInput> ColorConverter::convert(const VideoFrame& picture) {
  const AVFrame& frame = *picture.frame;
  std::vector<StageInput> versions;
  for (ToneMapper& mapper : mappers_) {
    if (needs_tone_mapping(picture.colors, mapper.target())) {
      VideoFrame mapped = mapper.map(picture);
      versions.push_back({std::move(mapped.frame), mapped.colors.space});
    } else {
      const gpu::ColorSpace& space = picture.colors.space;
      versions.push_back({converter_.convert(frame, space, nearest_stage_format(format_of(frame))), space});
    }
  }
  std::vector<StageInput> for_outputs;
  for_outputs.reserve(mapper_of_output_.size());
  for (const std::size_t mapper : mapper_of_output_) for_outputs.push_back(versions[mapper]);
  return for_outputs;
}

}  // namespace stretchd::pipeline::render

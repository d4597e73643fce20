#include "pipeline/normalise/normaliser.hpp"

#include <algorithm>

#include "pipeline/av/pixel_format.hpp"

namespace stretchd::pipeline {

Normaliser::Normaliser(std::span<const Colors> targets, int threads) {
  for (const Colors& target : targets) {
    const auto same = std::find_if(mappers_.begin(), mappers_.end(), [&](const LightMapper& mapper) {
      return !needs_light_mapping(mapper.target(), target);
    });
    mapper_of_output_.push_back(same - mappers_.begin());
    if (same == mappers_.end()) mappers_.emplace_back(target, threads);
  }
}

std::vector<Presentable> Normaliser::normalise(const Picture& picture) {
  const AVFrame& frame = *picture.frame;
  std::vector<Presentable> versions;
  for (LightMapper& mapper : mappers_) {
    if (needs_light_mapping(picture.colors, mapper.target())) {
      Picture mapped = mapper.map(picture);
      versions.push_back({std::move(mapped.frame), mapped.colors.space});
    } else {
      const gpu::ColorSpace& space = picture.colors.space;
      versions.push_back({unpacker_.unpack(frame, space, nearest_stage_format(format_of(frame))), space});
    }
  }
  std::vector<Presentable> for_outputs;
  for_outputs.reserve(mapper_of_output_.size());
  for (const std::size_t mapper : mapper_of_output_) for_outputs.push_back(versions[mapper]);
  return for_outputs;
}

}  // namespace stretchd::pipeline

#include "pipeline/package/metadata.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/spelling.hpp"

namespace stretchd::pipeline::package {
namespace {

bool reveals_location(const std::string& key) {
  constexpr std::array kWords{"location", "gps", "xyz",         "latitude", "longitude",
                              "altitude", "geo", "coordinates", "xmp"};
  return std::any_of(kWords.begin(), kWords.end(),
                     [&](const char* word) { return key.find(word) != std::string::npos; });
}

/// Whether a tag describes the input file rather than its content.
bool describes_input_file(const std::string& key) {
  constexpr std::array kKeys{"major_brand", "minor_version", "compatible_brands", "duration", "timecode", "rotate"};
  return key.starts_with("encoder") || std::find(kKeys.begin(), kKeys.end(), key) != kKeys.end();
}

Tags tags_for(const plan::OutputPlan& output, const Tags& input_tags, Warnings& warnings) {
  Tags tags;
  for (const auto& tag : input_tags) {
    const std::string key = config::lower_case(tag.first);
    if (describes_input_file(key) || (reveals_location(key) && !output.spec.keep_location)) continue;
    if (output.container->tags) {
      // Matroska stores keys in upper case, but Apple's must be in lower case.
      tags.emplace_back(key == kAppleCreationDateKey ? key : tag.first, tag.second);
      // The MP4 muxer does not write Apple's key.
      if (key.ends_with("location.iso6709") && find_tag(tags, "location").empty()) {
        tags.emplace_back("location", tag.second);
      }
    } else if (reveals_location(key)) {
      warnings.add(fmt::format("The location was dropped: the {} container cannot hold it.", output.container->name));
    }
  }
  return tags;
}

std::vector<plan::Chapter> chapters_for(const plan::OutputPlan& output, const plan::InputInfo& input,
                                        Warnings& warnings) {
  if (!input.container.chapters.empty() && !output.container->chapters) {
    warnings.add(fmt::format("The chapters were dropped: the {} container cannot hold them.", output.container->name));
    return {};
  }
  std::vector<plan::Chapter> chapters;
  for (plan::Chapter chapter : input.container.chapters) {
    for (Nanoseconds* time : {&chapter.start, &chapter.end}) {
      *time = std::clamp<Nanoseconds>(*time - input.span.start, 0, input.span.duration);
    }
    if (chapter.end <= chapter.start) continue;
    if (!output.spec.keep_location) {
      std::erase_if(chapter.tags, [](const auto& tag) { return reveals_location(config::lower_case(tag.first)); });
    }
    chapters.push_back(std::move(chapter));
  }
  return chapters;
}

}  // namespace

Metadata metadata_for(const plan::OutputPlan& output, const plan::InputInfo& input, Warnings& warnings) {
  return {tags_for(output, input.container.tags, warnings), chapters_for(output, input, warnings)};
}

}  // namespace stretchd::pipeline::package

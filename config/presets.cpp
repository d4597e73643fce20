#include "config/presets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "config/field.hpp"
#include "config/job_document.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr std::size_t kMaxNameBytes = 64;
constexpr std::size_t kMaxDescriptionBytes = 1024;

Preset of_size(const char* name, int width, int height, const char* description) {
  return {name, description, fmt::format(R"({{"width":{},"height":{}}})", width, height), true};
}

bool is_name(const std::string& name) {
  return !folded(name).empty() && name.size() <= kMaxNameBytes &&
         lower_case(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-.") == std::string::npos;
}

/// A preset is validated like an output, so that a mistake stops the daemon at startup instead of failing jobs.
Preset read_preset(const std::string& name, const Field& field, const Presets& earlier) {
  if (!is_name(name)) {
    field.fail(kInvalidValue, fmt::format("needs a name of up to {} letters, digits, _, - and dots.", kMaxNameBytes));
  }
  Preset preset{.name = name};
  Json output{{"url", "-"}};
  for (const auto& [key, member] : field.members()) {
    if (folded(key) == "url") member.fail(kInvalidValue, "cannot be part of a preset. Each job gives its own.");
    if (folded(key) != "description") {
      output[key] = member.value();
    } else if (!member.value().is_null()) {
      preset.description = member.text(kMaxDescriptionBytes);
    }
  }
  const Job job{.outputs = {output_from_json(field.with_value(output), earlier)}};
  Json keys = job_to_json(job).at("outputs").at(0);
  keys.erase("url");
  if (job.outputs[0].scaling == Output().scaling) keys.erase("scaling");
  preset.keys = json_text(keys);
  return preset;
}

}  // namespace

const Presets& built_in_presets() {
  static const Presets presets{
      of_size("landscape-2160p", 3840, 2160, "16:9 in 4K, for television"),
      of_size("landscape-1080p", 1920, 1080, "16:9 in full HD, for television and video sites"),
      of_size("landscape-720p", 1280, 720, "16:9 in HD, for web pages and slow links"),
      of_size("vertical-1080p", 1080, 1920, "9:16, for stories, reels and shorts"),
      of_size("vertical-720p", 720, 1280, "9:16 and smaller, for messengers"),
      of_size("square-1080p", 1080, 1080, "1:1, for feeds on any screen"),
      of_size("portrait-4x5", 1080, 1350, "4:5, for feeds on phones"),
  };
  return presets;
}

Presets read_presets(const Field& field) {
  Presets presets = built_in_presets();
  std::set<std::string> seen;
  for (const auto& [name, member] : field.members()) {
    const std::string spelling = folded(name);
    if (!seen.insert(spelling).second) member.fail(kDuplicateKey, "is another spelling of a preset before it.");
    Preset preset = read_preset(name, member, presets);
    std::erase_if(presets, [&](const Preset& each) { return folded(each.name) == spelling; });
    presets.push_back(std::move(preset));
  }
  return presets;
}

Json presets_json(const Presets& presets) {
  Json list = Json::array();
  for (const Preset& preset : presets) {
    list.push_back({{"name", preset.name},
                    {"description", preset.description},
                    {"built_in", preset.built_in},
                    {"output", parse_json(preset.keys)}});
  }
  return list;
}

}  // namespace stretchd::config

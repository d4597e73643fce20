#include "config/preset_expansion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/job_names.hpp"
#include "config/quantity.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr std::size_t kMaxNameBytes = 256;

/// The member named `key`, in any accepted spelling. Absent if it is missing or null.
std::optional<Field> given(const Field& object, std::string_view key) {
  for (const auto& [name, member] : object.members()) {
    if (folded(name) == folded(key) && !member.value().is_null()) return member;
  }
  return std::nullopt;
}

const Preset& find_preset(const Field& field, const Presets& presets) {
  const std::string typed = field.nonempty_text(kMaxNameBytes);
  std::vector<std::string_view> names;
  for (const Preset& preset : presets) {
    if (folded(preset.name) == folded(typed)) return preset;
    names.emplace_back(preset.name);
  }
  const std::string_view nearest = nearest_name(typed, names);
  field.fail(kInvalidValue, fmt::format("must be one of {}, not {}.{}", fmt::join(names, ", "), quote(typed),
                                        nearest.empty() ? "" : fmt::format(" Did you mean \"{}\"?", nearest)));
}

/// Any two of width, height and aspect determine the third, so this drops the preset's keys until at most two remain in
/// the merged output.
void drop_overridden_shape(Json& preset, const Field& output) {
  const bool width = given(output, "width").has_value();
  const bool height = given(output, "height").has_value();
  const std::optional<Field> aspect = given(output, "aspect");
  const bool has_size = preset.contains("width") && preset.contains("height");
  if (width && height) {
    preset.erase("aspect");
  } else if (width || height) {
    if (has_size) preset["aspect"] = fmt::format("{}:{}", preset["width"].get<int>(), preset["height"].get<int>());
    if (aspect || preset.contains("aspect")) preset.erase(width ? "height" : "width");
  } else if (aspect && has_size) {
    const gpu::Ratio shape = aspect->parsed(parse_ratio, R"(a shape such as "16:9" or "2.39:1")");
    const bool tall = shape.num < shape.den;
    const int short_side = std::min(preset["width"].get<int>(), preset["height"].get<int>());
    preset[tall ? "width" : "height"] = short_side;
    preset.erase(tall ? "height" : "width");
  }
}

void drop_overridden_video(Json& preset, const Field& video) {
  if (given(video, "crf")) preset.erase("bitrate");
  if (given(video, "bitrate")) preset.erase("crf");
  if (given(video, "encoder")) preset.erase("codec");
  if (const std::optional<Field> field = given(video, "codec")) {
    const VideoCodec codec = field->choice(kVideoCodecNames);
    if (preset.value("codec", "") != name_of(codec, kVideoCodecNames)) preset.erase("encoder");
    if (codec == VideoCodec::prores || codec == VideoCodec::ffv1 || codec == VideoCodec::raw) {
      for (const char* key : {"crf", "bitrate"}) preset.erase(key);
    }
  }
}

/// Whether the audio key `key` would be refused beside `codec`.
bool conflicts(std::string_view key, AudioCodec codec) {
  const bool encodes = codec != AudioCodec::copy && codec != AudioCodec::none;
  if (key == "bitrate") return !encodes || codec == AudioCodec::flac;
  return key == "track" ? codec == AudioCodec::none : !encodes;
}

void drop_overridden_audio(Json& preset, const Field& audio) {
  const std::optional<Field> codec = given(audio, "codec");
  for (const char* key : {"bitrate", "track", "merge", "channels", "sample_rate"}) {
    if (codec) {
      if (conflicts(key, codec->choice(kAudioCodecNames))) preset.erase(key);
    } else if (given(audio, key) && preset.contains("codec")) {
      if (conflicts(key, audio.with_value(preset["codec"]).choice(kAudioCodecNames))) preset.erase("codec");
    }
  }
}

/// The members of `object`, followed by those of `preset` that it lacks. `video`, `audio`, `subtitles` and `focus` are
/// merged key by key, while a rectangle is replaced whole.
Json merged(Json preset, const Field& object) {
  Json result = Json::object();
  for (const auto& [name, member] : object.members()) {
    const std::string key = folded(name);
    const bool inherited = std::any_of(preset.items().begin(), preset.items().end(),
                                       [&](const auto& item) { return folded(item.key()) == key; });
    if (inherited && member.value().is_null()) continue;
    if (inherited && (key == "video" || key == "audio" || key == "subtitles" || key == "focus")) {
      if (key == "video") drop_overridden_video(preset[key], member);
      if (key == "audio") drop_overridden_audio(preset[key], member);
      result[name] = merged(preset[key], member);
    } else {
      result[name] = member.value();
    }
  }
  for (const auto& item : preset.items()) {
    if (!given(object, item.key())) result[item.key()] = item.value();
  }
  return result;
}

}  // namespace

void read_with_preset(const Field& output, const Presets& presets, const std::function<void(const Field&)>& read) {
  const std::optional<Field> name = given(output, "preset");
  if (!name) return read(output);
  const Preset& preset = find_preset(*name, presets);
  Json keys = parse_json(preset.keys);
  drop_overridden_shape(keys, output);
  const Json expanded = merged(std::move(keys), output);
  try {
    read(output.with_value(expanded));
  } catch (const Error& error) {
    const Json::json_pointer at_fault(error.pointer().substr(output.pointer().size()));
    if (output.value().contains(at_fault) || !expanded.contains(at_fault)) throw;
    throw Error(error.kind(), fmt::format("{} It comes from the preset {}.", error.what(), quote(preset.name)),
                name->pointer());
  }
}

}  // namespace stretchd::config

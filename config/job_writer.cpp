#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/job_names.hpp"
#include "config/redact.hpp"
#include "config/track_choice.hpp"

// A key is written only where it differs from its default, so a stored job stays short and a key that a later release
// adds does not change the form of a job that does not use it.
namespace stretchd::config {
namespace {

std::string ratio_text(gpu::Ratio ratio, char mark) { return fmt::format("{}{}{}", ratio.num, mark, ratio.den); }

template <typename Enum, std::size_t kCount>
void put_choice(Json& object, const char* key, Enum value, Enum default_value, const Choice<Enum> (&names)[kCount]) {
  if (value != default_value) object[key] = std::string(name_of(value, names));
}

void put_unless_empty(Json& object, const char* key, Json value) {
  if (!value.empty()) object[key] = std::move(value);
}

Json input_json(const Input& input) {
  Json json;
  json["url"] = input.url;
  if (input.raw) {
    Json& raw = json["raw"];
    raw["width"] = input.raw->size.width;
    raw["height"] = input.raw->size.height;
    raw["pixel_format"] = input.raw->pixel_format;
    raw["frame_rate"] = ratio_text(input.raw->frame_rate, '/');
  }
  if (input.aspect) json["aspect"] = ratio_text(*input.aspect, ':');
  if (input.rotate_degrees != 0) json["rotate"] = input.rotate_degrees;
  if (input.frame_rate) json["frame_rate"] = ratio_text(*input.frame_rate, '/');
  put_choice(json, "deinterlace", input.deinterlace, Input().deinterlace, kDeinterlaceNames);
  if (input.start_seconds != 0) json["start"] = input.start_seconds;
  if (input.duration_seconds) json["duration"] = *input.duration_seconds;
  if (input.live) json["live"] = true;
  if (input.listen) json["listen"] = true;
  return json;
}

Json video_json(const Video& video) {
  const Video defaults;
  Json json;
  put_choice(json, "codec", video.codec, defaults.codec, kVideoCodecNames);
  if (!video.encoder.empty()) json["encoder"] = video.encoder;
  if (video.crf) json["crf"] = *video.crf;
  if (video.bits_per_second) json["bitrate"] = *video.bits_per_second;
  put_choice(json, "speed", video.speed, defaults.speed, kSpeedNames);
  if (!video.pixel_format.empty()) json["pixel_format"] = video.pixel_format;
  if (video.frame_rate) json["frame_rate"] = ratio_text(*video.frame_rate, '/');
  if (video.keyframe_interval_seconds) json["keyframe_interval"] = *video.keyframe_interval_seconds;
  put_choice(json, "hdr", video.hdr, defaults.hdr, kHdrNames);
  return json;
}

Json audio_json(const Audio& audio) {
  Json json;
  put_choice(json, "codec", audio.codec, Audio().codec, kAudioCodecNames);
  if (audio.bits_per_second) json["bitrate"] = *audio.bits_per_second;
  if (!audio.track.all) json["track"] = track_choice_json(audio.track);
  if (audio.merge) json["merge"] = true;
  if (audio.channels) json["channels"] = *audio.channels;
  if (audio.sample_rate_hz) json["sample_rate"] = *audio.sample_rate_hz;
  return json;
}

Json output_json(const Output& output) {
  const Output defaults;
  Json json;
  json["url"] = output.url;
  if (!output.format.empty()) json["format"] = output.format;
  if (output.width) json["width"] = *output.width;
  if (output.height) json["height"] = *output.height;
  if (output.aspect) json["aspect"] = ratio_text(*output.aspect, ':');
  json["scaling"] = std::string(name_of(output.scaling, kScalingNames));  // Written even when it is the default.
  put_choice(json, "filter", output.filter, defaults.filter, kFilterNames);
  if (output.source_rect) json["source_rect"] = rect_json(*output.source_rect);
  if (output.crop_black_bars) json["source_rect"] = "auto";
  if (output.dest_rect) json["dest_rect"] = rect_json(*output.dest_rect);
  if (output.background != defaults.background) {
    json["background"] = fmt::format("#{:06x}", output.background & 0xffffffU);
  }
  if (output.blur_background) json["background"] = "blur";
  if (output.rtl) json["rtl"] = true;
  if (!output.upscale) json["upscale"] = false;
  if (output.focus != defaults.focus) json["focus"] = {{"x", output.focus.x}, {"y", output.focus.y}};
  put_unless_empty(json, "video", video_json(output.video));
  put_unless_empty(json, "audio", audio_json(output.audio));
  if (!output.subtitles.track.all) json["subtitles"]["track"] = track_choice_json(output.subtitles.track);
  if (!output.master_playlist.empty()) json["master_playlist"] = output.master_playlist;
  if (output.overwrite) json["overwrite"] = true;
  if (output.keep_location) json["keep_location"] = true;
  return json;
}

}  // namespace

Json rect_json(gpu::Rect rect) {
  Json json;
  json["left"] = rect.left;
  json["top"] = rect.top;
  json["right"] = rect.right;
  json["bottom"] = rect.bottom;
  return json;
}

Json job_to_json(const Job& job) {
  Json json;
  json["input"] = input_json(job.input);
  for (const Output& output : job.outputs) json["outputs"].push_back(output_json(output));
  put_choice(json, "backend", job.backend, Job().backend, kBackendNames);
  if (job.priority != 0) json["priority"] = job.priority;
  if (job.timeout_seconds) json["timeout"] = *job.timeout_seconds;
  for (const auto& [key, value] : job.labels) json["labels"][key] = value;
  if (job.webhook) {
    json["webhook"]["url"] = job.webhook->url;
    if (!job.webhook->secret.empty()) json["webhook"]["secret"] = job.webhook->secret;
  }
  return json;
}

Json redacted_job_json(const Job& job) {
  Job shown = job;
  shown.input.url = redact_url(job.input.url);
  for (Output& output : shown.outputs) {
    output.url = redact_url(output.url);
    output.master_playlist = redact_url(output.master_playlist);
  }
  if (shown.webhook) {
    shown.webhook->url = redact_url(shown.webhook->url);
    if (!shown.webhook->secret.empty()) shown.webhook->secret = kRedacted;
  }
  return job_to_json(shown);
}

}  // namespace stretchd::config

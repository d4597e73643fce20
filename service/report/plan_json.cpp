#include "service/report/plan_json.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/redact.hpp"

namespace stretchd::service::report {
namespace {

using config::Json;

struct Rotation {
  int degrees;    ///< Clockwise.
  bool mirrored;  ///< Flipped left to right, before the rotation.
};
/// Indexed by gpu::Orientation.
constexpr std::array<Rotation, 8> kRotations{
    {{0, false}, {0, true}, {180, true}, {180, false}, {270, true}, {270, false}, {90, false}, {90, true}}};

Json to_thousandths(std::optional<double> value) { return value ? Json(std::round(*value * 1000) / 1000) : Json(); }

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

void add_format(Json& json, const pipeline::jobs::preview::StreamFormat& format) {
  json["codec"] = format.codec;
  if (json["type"] != "audio") return;
  json["channels"] = format.channels;
  json["channel_layout"] = text_or_null(format.channel_layout);
  json["sample_rate"] = format.sample_rate;
}

Json stream_json(const pipeline::jobs::preview::InputStream& stream) {
  Json json{{"index", stream.index}, {"type", stream.type}, {"track", stream.track ? Json(*stream.track) : Json()}};
  add_format(json, stream.format);
  json["language"] = text_or_null(stream.language);
  json["title"] = text_or_null(stream.title);
  json["default"] = stream.is_default;
  json["forced"] = stream.is_forced;
  return json;
}

Json stream_json(const pipeline::jobs::preview::PlannedStream& stream) {
  Json json{{"index", stream.index}, {"type", stream.type}, {"action", stream.action}};
  if (stream.reason.empty()) {
    add_format(json, stream.format);
  } else {
    json["reason"] = stream.reason;
  }
  return json;
}

void add_video(Json& json, const pipeline::jobs::preview::VideoSummary& video) {
  json["format"] = video.format;
  json["codec"] = video.codec;
  json["pixel_format"] = video.pixel_format;
  json["frame_rate"] = to_thousandths(video.frame_rate);
  json["hdr"] = text_or_null(video.hdr);
}

Json input_json(const pipeline::jobs::preview::InputSummary& input) {
  const gpu::Size upright = gpu::upright_size(input.stored, input.orientation);
  const Rotation rotation = kRotations.at(static_cast<std::size_t>(input.orientation));
  Json json;
  json["url"] = config::redact_url(input.url);
  json["duration"] = to_thousandths(input.duration_seconds);
  json["width"] = input.stored.width;
  json["height"] = input.stored.height;
  json["upright_width"] = upright.width;
  json["upright_height"] = upright.height;
  json["display_width"] = input.displayed.width;
  json["display_height"] = input.displayed.height;
  json["pixel_aspect"] = fmt::format("{}:{}", input.pixel_aspect.num, input.pixel_aspect.den);
  json["rotation"] = rotation.degrees;
  json["mirrored"] = rotation.mirrored;
  add_video(json, input.video);
  json["interlaced"] = !input.field_order.empty();
  json["field_order"] = text_or_null(input.field_order);
  json["audio"] = Json::array();
  json["streams"] = Json::array();
  for (const pipeline::jobs::preview::InputStream& stream : input.streams) {
    json["streams"].push_back(stream_json(stream));
    if (stream.type != "audio" || !stream.track) continue;
    const pipeline::jobs::preview::StreamFormat& audio = stream.format;
    json["audio"].push_back({{"codec", audio.codec}, {"channels", audio.channels}, {"sample_rate", audio.sample_rate}});
  }
  return json;
}

Json output_json(const pipeline::jobs::preview::PlannedOutput& output) {
  Json json;
  json["url"] = config::redact_url(output.url);
  json["width"] = output.size.width;
  json["height"] = output.size.height;
  json["source_rect"] = config::rect_json(output.placement.source);
  json["dest_rect"] = config::rect_json(output.placement.dest);
  add_video(json, output.video);
  json["encoder"] = output.encoder;
  json["exists"] = output.exists;
  for (const pipeline::jobs::preview::PlannedStream& stream : output.streams) {
    json["streams"].push_back(stream_json(stream));
  }
  return json;
}

}  // namespace

Json plan_json(const pipeline::jobs::preview::PlanReport& plan) {
  Json json;
  json["input"] = input_json(plan.input);
  json["duration"] = to_thousandths(plan.duration_seconds);
  json["outputs"] = Json::array();
  for (const pipeline::jobs::preview::PlannedOutput& output : plan.outputs) {
    json["outputs"].push_back(output_json(output));
  }
  json["warnings"] = Json::array();
  for (const std::string& warning : plan.warnings) json["warnings"].push_back(config::redact_text(warning));
  return json;
}

}  // namespace stretchd::service::report

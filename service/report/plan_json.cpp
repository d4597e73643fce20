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

void add_video(Json& json, const pipeline::jobs::preview::VideoSummary& video) {
  json["format"] = video.format;
  json["codec"] = video.codec;
  json["pixel_format"] = video.pixel_format;
  json["frame_rate"] = to_thousandths(video.frame_rate);
  json["hdr"] = video.hdr.empty() ? Json() : Json(video.hdr);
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
  json["audio"] = Json::array();
  for (const pipeline::jobs::preview::AudioSummary& audio : input.audio) {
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
  return json;
}

}  // namespace

Json plan_json(const pipeline::jobs::preview::PlanReport& plan) {
  Json json;
  json["input"] = input_json(plan.input);
  json["duration"] = to_thousandths(plan.duration_seconds);
  json["outputs"] = Json::array();
  for (const pipeline::jobs::preview::PlannedOutput& output : plan.outputs)
    json["outputs"].push_back(output_json(output));
  json["warnings"] = Json::array();
  for (const std::string& warning : plan.warnings) json["warnings"].push_back(config::redact_text(warning));
  return json;
}

}  // namespace stretchd::service::report

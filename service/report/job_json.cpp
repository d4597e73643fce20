#include "service/report/job_json.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/redact.hpp"

namespace stretchd::service::report {
namespace {

using config::Json;

/// Rounds down, so that the fraction reads 1 only when the job is complete.
Json rounded(std::optional<double> value, double steps_per_unit) {
  if (!value || !std::isfinite(*value)) return nullptr;
  return std::floor(*value * steps_per_unit + 1e-6) / steps_per_unit;
}

std::optional<double> optional_number(const Json& value) {
  return value.is_number() ? std::optional(value.get<double>()) : std::nullopt;
}

gpu::Rect rect_from_json(const Json& json) {
  return {json.at("left").get<int>(), json.at("top").get<int>(), json.at("right").get<int>(),
          json.at("bottom").get<int>()};
}

Json output_json(const pipeline::OutputReport& output) {
  Json json;
  json["url"] = config::redact_url(output.url);
  json["width"] = output.size.width;
  json["height"] = output.size.height;
  json["source_rect"] = config::rect_json(output.placement.source);
  json["dest_rect"] = config::rect_json(output.placement.dest);
  json["frames"] = output.frames;
  json["bytes"] = output.bytes;
  return json;
}

pipeline::OutputReport output_from_json(const Json& json) {
  pipeline::OutputReport output;
  output.url = json.at("url").get<std::string>();
  output.size = {json.at("width").get<int>(), json.at("height").get<int>()};
  output.placement = {rect_from_json(json.at("source_rect")), rect_from_json(json.at("dest_rect"))};
  output.frames = json.at("frames").get<std::int64_t>();
  output.bytes = json.at("bytes").get<std::int64_t>();
  return output;
}

constexpr std::array<std::string_view, 3> kSignalNames{"waiting", "present", "lost"};

Json reason_json(const std::string& reason) { return reason.empty() ? Json() : Json(config::redact_text(reason)); }
std::string reason_from_json(const Json& json) { return json.is_string() ? json.get<std::string>() : ""; }

void add_live(Json& json, const pipeline::LiveStatus& live) {
  json["signal"] = std::string(kSignalNames.at(static_cast<std::size_t>(live.signal)));
  json["reconnects"] = live.reconnects;
  json["dropped_frames"] = live.dropped_frames;
  json["bitrate"] = live.bits_per_second;
  json["error"] = reason_json(live.error);
  json["outputs"] = Json::array();
  for (const pipeline::LiveOutputStatus& output : live.outputs) {
    json["outputs"].push_back({{"connected", output.connected},
                               {"reconnects", output.reconnects},
                               {"dropped_frames", output.dropped_frames},
                               {"fps", rounded(output.fps, 10)},
                               {"bitrate", output.bits_per_second},
                               {"error", reason_json(output.error)}});
  }
}

pipeline::LiveStatus live_from_json(const Json& json) {
  pipeline::LiveStatus live;
  const auto* signal = std::ranges::find(kSignalNames, json.at("signal").get<std::string>());
  if (signal != kSignalNames.end()) live.signal = static_cast<pipeline::Signal>(signal - kSignalNames.begin());
  live.reconnects = json.at("reconnects").get<std::int64_t>();
  live.dropped_frames = json.at("dropped_frames").get<std::int64_t>();
  live.bits_per_second = json.at("bitrate").get<std::int64_t>();
  live.error = reason_from_json(json.at("error"));
  for (const Json& output : json.at("outputs")) {
    live.outputs.push_back({output.at("connected").get<bool>(), output.at("reconnects").get<std::int64_t>(),
                            output.at("dropped_frames").get<std::int64_t>(), output.at("fps").get<double>(),
                            output.at("bitrate").get<std::int64_t>(), reason_from_json(output.at("error"))});
  }
  return live;
}

Json timestamp_json(std::optional<Timestamp> time) { return time ? Json(timestamp_text(*time)) : Json(); }

}  // namespace

Json progress_json(const pipeline::Progress& progress) {
  Json json;
  json["fraction"] = rounded(progress.fraction, 10000);
  json["frames"] = progress.frames;
  json["fps"] = rounded(std::isfinite(progress.fps) ? progress.fps : 0, 10);
  json["eta_seconds"] = rounded(progress.eta_seconds, 10);
  if (progress.resumed_frames > 0) json["resumed_frames"] = progress.resumed_frames;
  if (progress.live) add_live(json, *progress.live);
  return json;
}

pipeline::Progress progress_from_json(const Json& json) {
  pipeline::Progress progress;
  progress.fraction = optional_number(json.at("fraction"));
  progress.frames = json.at("frames").get<std::int64_t>();
  progress.fps = json.at("fps").get<double>();
  progress.eta_seconds = optional_number(json.at("eta_seconds"));
  progress.resumed_frames = json.value("resumed_frames", std::int64_t{0});
  if (json.contains("signal")) progress.live = live_from_json(json);
  return progress;
}

Json report_json(const pipeline::Report& report) {
  Json json;
  json["outputs"] = Json::array();
  for (const auto& output : report.outputs) json["outputs"].push_back(output_json(output));
  json["backend"] = report.backend.empty() ? Json() : Json(report.backend);
  json["warnings"] = Json::array();
  for (const std::string& warning : report.warnings) json["warnings"].push_back(config::redact_text(warning));
  return json;
}

pipeline::Report report_from_json(const Json& json) {
  pipeline::Report report;
  for (const Json& output : json.at("outputs")) report.outputs.push_back(output_from_json(output));
  if (json.at("backend").is_string()) report.backend = json.at("backend").get<std::string>();
  for (const Json& warning : json.at("warnings")) report.warnings.push_back(warning.get<std::string>());
  return report;
}

Json job_json(const JobStatus& status, const Json& spec, const Json& error) {
  Json json;
  json["id"] = status.id;
  json["state"] = status.state;
  json["spec"] = spec;
  json["progress"] = progress_json(status.progress);
  // A restarted job does not know how many frames it can reuse until it reports its first ones.
  if (status.attempts > 1 && status.progress.frames > 0 && !status.progress.live) {
    json["progress"]["resumed_frames"] = status.progress.resumed_frames;
  }
  Json report = report_json(status.report);
  for (const char* key : {"outputs", "backend", "warnings"}) json[key] = std::move(report[key]);
  json["error"] = error;
  json["attempts"] = status.attempts;
  json["created_at"] = timestamp_text(status.created_at);
  json["started_at"] = timestamp_json(status.started_at);
  json["finished_at"] = timestamp_json(status.finished_at);
  return json;
}

}  // namespace stretchd::service::report

#include "service/report/job_json.hpp"

#include <fmt/core.h>

#include <cmath>
#include <ctime>
#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/redact.hpp"

namespace stretchd::service {
namespace {

using config::Json;

/// Down, so that a fraction reads 1 only when it is.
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

Json timestamp_json(std::optional<Timestamp> time) { return time ? Json(timestamp_text(*time)) : Json(); }

}  // namespace

Json progress_json(const pipeline::Progress& progress) {
  Json json;
  json["fraction"] = rounded(progress.fraction, 10000);
  json["frames"] = progress.frames;
  json["fps"] = rounded(std::isfinite(progress.fps) ? progress.fps : 0, 10);
  json["eta_seconds"] = rounded(progress.eta_seconds, 10);
  return json;
}

pipeline::Progress progress_from_json(const Json& json) {
  pipeline::Progress progress;
  progress.fraction = optional_number(json.at("fraction"));
  progress.frames = json.at("frames").get<std::int64_t>();
  progress.fps = json.at("fps").get<double>();
  progress.eta_seconds = optional_number(json.at("eta_seconds"));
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

std::string timestamp_text(Timestamp time) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(time);
  const std::time_t seconds = std::chrono::system_clock::to_time_t(whole);
  std::tm utc{};
  gmtime_r(&seconds, &utc);
  char text[32];
  std::strftime(text, sizeof text, "%FT%T", &utc);
  return fmt::format("{}.{:03}Z", text, std::chrono::floor<std::chrono::milliseconds>(time - whole).count());
}

Json job_json(const JobStatus& status, const Json& spec, const Json& error) {
  Json json;
  json["id"] = status.id;
  json["state"] = status.state;
  json["spec"] = spec;
  json["progress"] = progress_json(status.progress);
  Json report = report_json(status.report);
  for (const char* key : {"outputs", "backend", "warnings"}) json[key] = std::move(report[key]);
  json["error"] = error;
  json["attempts"] = status.attempts;
  json["created_at"] = timestamp_text(status.created_at);
  json["started_at"] = timestamp_json(status.started_at);
  json["finished_at"] = timestamp_json(status.finished_at);
  return json;
}

}  // namespace stretchd::service

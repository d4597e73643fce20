#include <nlohmann/json.hpp>

#include "config/job_names.hpp"
#include "config/setting_table.hpp"
#include "gpu/device/device.hpp"
#include "pipeline/codec/capabilities.hpp"
#include "pipeline/core/cores.hpp"
#include "service/api/embedded_files.hpp"
#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/jobs/queue.hpp"
#include "service/sandbox/broker.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;
using http::Response;

Json vulkan_json(const std::string& wanted) {
  Json json{{"devices", Json::array()}, {"selected", nullptr}, {"problem", nullptr}};
  try {
    const std::vector<gpu::VulkanDevice> devices = gpu::vulkan_devices();
    for (const gpu::VulkanDevice& device : devices) {
      Json entry{
          {"index", device.index}, {"name", device.name}, {"type", std::string(vulkan_device_type_name(device.type))}};
      if (!device.problem.empty()) entry["problem"] = device.problem;
      json["devices"].push_back(std::move(entry));
    }
    json["selected"] = gpu::pick_vulkan_device(devices, wanted).index;
  } catch (const gpu::DeviceError& error) {
    json["problem"] = error.what();
  }
  return json;
}

/// Adds `backends`, `isa` and `vulkan` to the capabilities.
void describe_backends(Json& json, const config::Settings& settings) {
  static const Json vulkan = vulkan_json(settings.vulkan_device);  // Listing loads every driver, so it is done once.
  json["backends"] = vulkan.at("selected").is_null() ? Json::array({"cpu"}) : Json::array({"cpu", "vulkan"});
  json["isa"] = std::string(gpu::isa_name(gpu::default_isa()));
  json["vulkan"] = vulkan;
}

Json limits_json(const config::Settings& settings) {
  return {{"max_body", settings.job_limits.json.max_bytes}, {"max_json_depth", settings.job_limits.json.max_depth},
          {"max_upload", settings.max_upload_bytes},        {"max_pixels", settings.job_limits.max_pixels},
          {"max_outputs", settings.job_limits.max_outputs}, {"max_queue", settings.max_queue},
          {"max_connections", settings.max_connections},    {"max_attempts", jobs::kMaxFaults},
          {"worker_memory", settings.worker_memory_bytes},  {"request_timeout", settings.request_timeout_seconds},
          {"idle_timeout", settings.idle_timeout_seconds},  {"stall_timeout", settings.stall_timeout_seconds},
          {"retention", settings.retention_seconds},        {"preview_timeout", settings.preview_timeout_seconds},
          {"job_timeout", settings.job_timeout_seconds},    {"max_duration", settings.max_duration_seconds}};
}

Json sandbox_json(const Context& context) {
  const std::string problem = context.sandbox.problem();
  Json devices = Json::array();
  for (const sandbox::Broker::Device& device : context.sandbox.devices()) {
    devices.push_back({{"path", device.path}, {"usable", device.usable}});
  }
  return {{"mode", config::name_of(context.settings.sandbox, config::kSandboxModes)},
          {"confined", problem.empty()},
          {"problem", problem.empty() ? Json() : Json(problem)},
          {"devices", devices}};
}

Response capabilities(const Context& context) {
  const pipeline::codec::Capabilities built = pipeline::codec::capabilities();
  Json json{{"version", STRETCHD_VERSION}, {"ffmpeg", built.ffmpeg_version}};
  describe_backends(json, context.settings);
  json["codecs"] = {{"video", built.video_codecs}, {"audio", built.audio_codecs}};
  json["containers"] = built.containers;
  json["workers"] = context.workers;
  json["live_workers"] = context.settings.live_workers;
  json["preview_workers"] = context.settings.preview_workers;
  json["cores"] = pipeline::available_cores();
  json["sandbox"] = sandbox_json(context);
  json["landlock"] = json["sandbox"]["confined"] ? sandbox::landlock_version() : 0;
  json["limits"] = limits_json(context.settings);
  return json_response(json);
}

Response health(const Context& context) {
  if (context.queue.closed()) {
    throw Error(jobs::kShuttingDown, "The daemon is letting its running jobs finish, then exits.");
  }
  if (const std::string trouble = context.queue.trouble(); !trouble.empty()) {
    throw Error(jobs::kQueuePaused, trouble);
  }
  return json_response({{"status", "ok"}});
}

Response metrics(const Context& context) {
  return {.headers = {{"Content-Type", "text/plain; version=0.0.4; charset=utf-8"}}, .body = context.metrics.text()};
}

Response openapi(const Context& /*context*/) {
  return {.headers = {{"Content-Type", "application/json"}}, .body = std::string(embedded_file("api/openapi.json"))};
}

}  // namespace

void add_daemon_routes(std::vector<Route>& routes, const Context& context) {
  const auto with = [&context](Response (*handler)(const Context&), http::Lane lane = http::Lane::network) {
    return [&context, handler, lane](const std::string&) {
      return http::Action{.lane = lane,
                          .respond = [&context, handler](const http::Request&) { return handler(context); }};
    };
  };
  routes.push_back({.method = "GET", .pattern = "/healthz", .make_action = with(health), .is_public = true});
  routes.push_back({.method = "GET", .pattern = "/metrics", .make_action = with(metrics)});
  routes.push_back({.method = "GET", .pattern = "/openapi.json", .make_action = with(openapi)});
  routes.push_back(
      {.method = "GET", .pattern = "/v1/capabilities", .make_action = with(capabilities, http::Lane::query)});
}

}  // namespace stretchd::service::api

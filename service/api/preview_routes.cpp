#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/quantity.hpp"
#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/jobs/queue.hpp"
#include "service/previews/pool.hpp"
#include "service/webhooks/event.hpp"

namespace stretchd::service::api {
namespace {

using http::Request;
using http::Response;

/// The worker handles untrusted input, so its error is not forwarded as it is, but rebuilt as a valid problem document.
Response to_http_response(previews::Response result, const char* content_type) {
  if (result.problem.empty()) {
    return {.headers = {{"Content-Type", content_type}, {"Cache-Control", "no-store"}},
            .body = std::move(result.content)};
  }
  const config::Json problem = config::Json::parse(result.problem);
  const std::string code = problem.at("code");
  const std::string title = problem.at("title");
  const ErrorKind kind{code, title, std::clamp(problem.at("status").get<int>(), 400, 599), false};
  return problem_response(Error(kind, problem.at("detail"), problem.value("pointer", ""))
                              .with_peer(problem.value("peer_status", 0), problem.value("retryable", false)));
}

/// The worker is sent the job in canonical form, and so knows nothing of what was guessed in reading it.
void add_document_warnings(std::string& plan, const std::vector<std::string>& warnings) {
  if (plan.empty() || warnings.empty()) return;
  config::Json json = config::Json::parse(plan);
  for (const std::string& warning : warnings) json["warnings"].push_back(warning);
  plan = config::json_text(json) + "\n";
}

config::Job job_of(const Context& context, const Request& request) {
  config::Job job = config::read_job(request.body, context.settings.job_limits, context.settings.presets);
  if (job.webhook) std::ignore = webhooks::signing_key(job.webhook->secret);
  job.labels.clear();
  return job;
}

/// The response owns the pool's handle, so the work is canceled when the client disconnects or the time is up.
Response submit(const Context& context, previews::Pool& pool, const Request& request, const config::Job& job,
                std::optional<pipeline::jobs::preview::PreviewOptions> preview) {
  require_media(context);
  const std::chrono::duration<double> limit(context.settings.preview_timeout_seconds);
  const auto handle = pool.submit({config::json_text(config::job_to_json(job)), preview}, job.input.url, request.wake);
  Response response;
  response.timeout = std::chrono::ceil<std::chrono::milliseconds>(limit);
  response.deferred = [&context, handle, limit, is_png = preview.has_value(),
                       warnings = job.warnings](bool expired) -> std::optional<Response> {
    if (auto result = handle->take_response()) {
      if (!is_png) add_document_warnings(result->content, warnings);
      return to_http_response(std::move(*result), is_png ? "image/png" : "application/json");
    }
    if (!expired) return std::nullopt;
    if (context.queue.closed()) throw Error(jobs::kShuttingDown, "The daemon is shutting down. Ask again later.");
    throw Error(previews::kPreviewTimeout,
                fmt::format("There was no answer within {:g} seconds. Check that the input responds, "
                            "or raise --preview-timeout.",
                            limit.count()));
  };
  return response;
}

double time_of(const Request& request) {
  const std::string_view text = text_parameter(request, "at").value_or("0");
  if (const std::optional<double> seconds = config::parse_seconds(text); seconds >= 0) return seconds.value_or(0);
  throw Error(kInvalidParameter, fmt::format("`at` must be a time such as 12.5 or 1:30, not \"{}\".", text));
}

Response plan(const Context& context, previews::Pool& pool, const Request& request) {
  return submit(context, pool, request, job_of(context, request), std::nullopt);
}

Response preview(const Context& context, previews::Pool& pool, const Request& request) {
  const config::Job job = job_of(context, request);
  pipeline::jobs::preview::PreviewOptions choice{.at_seconds = time_of(request)};
  choice.output = integer_parameter(request, "output", 0, std::ssize(job.outputs) - 1).value_or(0);
  choice.max_size =
      integer_parameter(request, "max_size", pipeline::jobs::preview::PreviewOptions::kMinSizeLimit, gpu::kMaxSide);
  return submit(context, pool, request, job, choice);
}

Response presets(const Context& context, previews::Pool& /*pool*/, const Request& /*request*/) {
  return json_response({{"presets", config::presets_json(context.settings.presets)}});
}

}  // namespace

void add_preview_routes(std::vector<Route>& routes, const Context& context, previews::Pool& pool) {
  const auto with = [&context, &pool](Response (*handler)(const Context&, previews::Pool&, const Request&)) {
    return [&context, &pool, handler](const std::string&) {
      return http::Action{.lane = http::Lane::query, .respond = [&context, &pool, handler](const Request& r) {
                            return handler(context, pool, r);
                          }};
    };
  };
  routes.push_back({"POST", "/v1/plan", {}, with(plan)});
  routes.push_back({"POST", "/v1/preview", {"at", "output", "max_size"}, with(preview)});
  routes.push_back({"GET", "/v1/presets", {}, with(presets)});
}

}  // namespace stretchd::service::api

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/jobs/queue.hpp"
#include "service/webhooks/event.hpp"

namespace stretchd::service::api {
namespace {

using http::Lane;
using http::Request;
using http::Response;

constexpr std::size_t kMaxKeyBytes = 255;
constexpr std::int64_t kDefaultPageSize = 50;
constexpr std::int64_t kMaxPageSize = 1000;
constexpr double kMaxWaitSeconds = 3600;
/// How long the response to a cancel waits for the job to stop. A job normally stops much sooner.
constexpr auto kCancelWait = std::chrono::seconds(10);
/// Keeps proxies from closing a quiet event stream.
constexpr auto kHeartbeat = std::chrono::seconds(15);

std::string idempotency_key(const Request& request) {
  std::string_view key = request.header("idempotency-key");
  if (key.size() >= 2 && key.starts_with('"') && key.ends_with('"')) key = key.substr(1, key.size() - 2);
  if (key.size() > kMaxKeyBytes) {
    throw Error(kInvalidParameter, fmt::format("An Idempotency-Key has at most {} bytes. Use a UUID.", kMaxKeyBytes));
  }
  return std::string(key);
}

/// The job, and what holds it up.
config::Json job_json(const Context& context, const store::JobRecord& record) {
  config::Json json = store::record_json(record);
  if (record.ended()) return json;
  if (std::string blocker = context.active_jobs.blocker_of(record.id); !blocker.empty()) json["waiting_for"] = blocker;
  if (std::string trouble = context.queue.trouble(); !trouble.empty()) json["queue_paused"] = trouble;
  return json;
}

Response submit(const Context& context, const Request& request) {
  const config::Job job = config::read_job(request.body, context.settings.job_limits, context.settings.presets);
  if (job.webhook) std::ignore = webhooks::signing_key(job.webhook->secret);
  const auto submitted = context.queue.submit(job, idempotency_key(request));
  Response response = json_response(job_json(context, submitted.record), 201);
  response.headers.emplace_back("Location", "/v1/jobs/" + submitted.record.id);
  if (submitted.replayed) response.headers.emplace_back("Idempotent-Replayed", "true");
  return response;
}

store::JobFilter filter_of(const Request& request) {
  store::JobFilter filter;
  if (const auto state = text_parameter(request, "state")) {
    filter.state = store::state_from_name(http::lower_case(*state));
    if (!filter.state) {
      throw Error(kInvalidParameter,
                  fmt::format("`state` must be queued, running, succeeded, failed or canceled, not \"{}\".", *state));
    }
  }
  filter.limit = std::min(integer_parameter(request, "limit", 1, INT32_MAX).value_or(kDefaultPageSize), kMaxPageSize);
  try {
    filter.before_sequence = integer_parameter(request, "cursor", 1, INT64_MAX).value_or(INT64_MAX);
  } catch (const Error&) {
    throw Error(kInvalidParameter, "`cursor` must be the next_cursor of an earlier page. Leave it out for the first.");
  }
  return filter;
}

Response list(const Context& context, const Request& request) {
  const store::JobPage page = context.queue.list(filter_of(request));
  config::Json json{{"jobs", config::Json::array()}, {"next_cursor", nullptr}};
  for (const store::JobRecord& record : page.jobs) json["jobs"].push_back(job_json(context, record));
  if (page.next_before_sequence) json["next_cursor"] = std::to_string(*page.next_before_sequence);
  return json_response(json);
}

/// Responds with the job as soon as it has ended, or when `timeout` has passed.
Response respond_when_ended(const Context& context, const std::shared_ptr<jobs::Watch>& watch,
                            std::chrono::milliseconds timeout) {
  Response response;
  response.timeout = timeout;
  response.deferred = [&context, watch, timeout](bool expired) -> std::optional<Response> {
    const jobs::JobRecordPtr record = watch->latest();
    if (!record->ended() && !expired && timeout.count() > 0) return std::nullopt;
    return json_response(job_json(context, *record));
  };
  return response;
}

Response get(const Context& context, const Request& request, const std::string& id) {
  const std::chrono::duration<double> wait(std::min(seconds_parameter(request, "wait"), kMaxWaitSeconds));
  return respond_when_ended(context, context.queue.watch(id, request.wake),
                            std::chrono::ceil<std::chrono::milliseconds>(wait));
}

Response cancel(const Context& context, const Request& request, const std::string& id) {
  const auto watch = context.queue.watch(id, request.wake);
  context.queue.cancel(id);
  return respond_when_ended(context, watch, kCancelWait);
}

Response remove(const Context& context, const Request& /*request*/, const std::string& id) {
  context.queue.remove(id);
  return {.status = 204};
}

/// Each event holds the whole job, so a slow client can skip changes and nothing has to be buffered for it.
Response events(const Context& context, const Request& request, const std::string& id) {
  Response response;
  response.headers = {
      {"Content-Type", "text/event-stream"}, {"Cache-Control", "no-store"}, {"X-Accel-Buffering", "no"}};
  response.timeout = kHeartbeat;
  response.stream = [&context, watch = context.queue.watch(id, request.wake),
                     sent = jobs::JobRecordPtr()](bool idle) mutable {
    jobs::JobRecordPtr record = watch->latest();
    if (record == sent) return http::StreamPart{idle ? ": still here\n\n" : ""};
    sent = std::move(record);
    return http::StreamPart{fmt::format("event: {}\ndata: {}\n\n", sent->ended() ? "end" : "progress",
                                        config::json_text(job_json(context, *sent))),
                            sent->ended()};
  };
  return response;
}

}  // namespace

void add_job_routes(std::vector<Route>& routes, const Context& context) {
  const auto for_all = [&context](Lane lane, Response (*handler)(const Context&, const Request&)) {
    return [&context, lane, handler](const std::string&) {
      return http::Action{.lane = lane,
                          .respond = [&context, handler](const Request& r) { return handler(context, r); }};
    };
  };
  const auto for_one = [&context](Lane lane, Response (*handler)(const Context&, const Request&, const std::string&),
                                  bool urgent = false) {
    return [&context, lane, handler, urgent](const std::string& id) {
      const jobs::JobRecordPtr active = lane == Lane::status ? context.active_jobs.find(id) : nullptr;
      return http::Action{.lane = active && active->state == store::JobState::running ? Lane::network : lane,
                          .urgent = urgent,
                          .respond = [&context, handler, id](const Request& r) { return handler(context, r, id); }};
    };
  };
  routes.push_back({"POST", "/v1/jobs", {}, for_all(Lane::submit, submit)});
  routes.push_back({"GET", "/v1/jobs", {"state", "limit", "cursor"}, for_all(Lane::query, list)});
  routes.push_back({"GET", "/v1/jobs/{id}", {"wait"}, for_one(Lane::status, get, true)});
  routes.push_back({"DELETE", "/v1/jobs/{id}", {}, for_one(Lane::commit, remove)});
  routes.push_back({"POST", "/v1/jobs/{id}/cancel", {}, for_one(Lane::commit, cancel, true)});
  routes.push_back({"GET", "/v1/jobs/{id}/events", {}, for_one(Lane::status, events)});
}

}  // namespace stretchd::service::api

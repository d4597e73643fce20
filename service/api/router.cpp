#include "service/api/router.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "service/api/auth.hpp"
#include "service/api/responses.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"

namespace stretchd::service::api {
namespace {

/// The value of the pattern's variable; absent if `path` does not match.
std::optional<std::string_view> match(std::string_view pattern, std::string_view path) {
  const std::string_view before = pattern.substr(0, pattern.find('{'));
  if (pattern.ends_with("/{path}")) {
    if (path == before.substr(0, before.size() - 1)) return "";
    return path.starts_with(before) ? std::optional(path.substr(before.size())) : std::nullopt;
  }
  if (path.size() > 1 && path.ends_with('/')) path.remove_suffix(1);
  if (before == pattern) return path == pattern ? std::optional<std::string_view>("") : std::nullopt;
  if (!path.starts_with(before)) return std::nullopt;
  path.remove_prefix(before.size());
  const std::string_view segment = path.substr(0, path.find('/'));
  if (segment.empty() || path.substr(segment.size()) != pattern.substr(pattern.find('}') + 1)) return std::nullopt;
  return segment;
}

void check_parameters(const Route& route, const http::Request& request) {
  for (const auto& parameter : request.query) {
    if (std::ranges::count(route.parameters, parameter.first) > 0) continue;
    const std::string known = route.parameters.empty() ? "none" : fmt::to_string(fmt::join(route.parameters, ", "));
    throw Error(kInvalidParameter,
                fmt::format("The query parameter \"{}\" is unknown. This route takes {}.", parameter.first, known));
  }
}

}  // namespace

Router::Router(std::vector<Route> routes, std::string token, std::uint64_t max_body_bytes, telemetry::Metrics& metrics)
    : routes_(std::move(routes)), token_(std::move(token)), max_body_bytes_(max_body_bytes), metrics_(metrics) {}

const Route* Router::find(const http::Request& request) const {
  const std::string_view method = request.method == "HEAD" ? std::string_view("GET") : request.method;
  const auto found = std::ranges::find_if(
      routes_, [&](const Route& route) { return route.method == method && match(route.pattern, request.path); });
  return found == routes_.end() ? nullptr : &*found;
}

std::string Router::allowed_methods(std::string_view path) const {
  std::vector<std::string_view> methods;
  for (const Route& route : routes_) {
    if (match(route.pattern, path)) methods.push_back(route.method == "GET" ? "GET, HEAD" : route.method);
  }
  return fmt::to_string(fmt::join(methods, ", "));
}

http::Action Router::route(const http::Request& request) {
  const Route* route = find(request);
  if (route == nullptr || !route->is_public || token_.empty()) check_client(request, token_);
  if (route == nullptr) {
    const std::string allowed = allowed_methods(request.path);
    if (allowed.empty()) throw Error(kRouteNotFound, "No route has this path. GET /openapi.json lists them all.");
    throw Error(kMethodNotAllowed, fmt::format("This route takes {}, not {}.", allowed, request.method));
  }
  check_parameters(*route, request);
  http::Action action = route->make_action(std::string(match(route->pattern, request.path).value_or("")));
  if (request.query.contains("wait")) action.urgent = false;  // A long poll would keep its connection.
  if (action.body_limit_flag.empty()) {
    action.max_body_bytes = max_body_bytes_;
    action.body_limit_flag = "--max-body";
  }
  return action;
}

http::Response Router::refuse(const http::Request& request, const Error& error) {
  const int status = error.kind().status;
  if (status == 500 || status == 507) {
    log::write(log::Level::error, "request failed", {{"code", error.kind().code}, {"detail", error.what()}});
  }
  http::Response response = problem_response(error);
  if (status == kMethodNotAllowed.status) response.headers.emplace_back("Allow", allowed_methods(request.path));
  return response;
}

void Router::observe(const http::Request& request, int status, std::chrono::duration<double> elapsed) {
  // Metrics and logs use the route's pattern and not the client's path, which could take unboundedly many values or
  // contain a secret.
  const Route* route = find(request);
  const std::string_view method = route == nullptr ? std::string_view("other") : request.method;
  const std::string_view pattern = route == nullptr ? "other" : route->pattern;
  metrics_.count_request(method, pattern, status, elapsed.count());
  const bool denied = status == 401 || status == 403;
  log::write(denied ? log::Level::warning : log::Level::debug, denied ? "request denied" : "request",
             {{"method", method},
              {"route", pattern},
              {"status", status},
              {"seconds", elapsed.count()},
              {"peer", request.peer}});
}

}  // namespace stretchd::service::api

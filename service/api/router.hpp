#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "service/http/handler.hpp"

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::api {

inline constexpr ErrorKind kRouteNotFound{"not_found", "There is no such route", 404, true};
inline constexpr ErrorKind kMethodNotAllowed{"method_not_allowed", "The route does not take this method", 405, true};

struct Route {
  std::string_view method;  ///< GET also takes HEAD.
  /// The path. It may contain one variable: `{id}` matches one segment, and `{path}` matches the rest of the path,
  /// which may be empty.
  std::string_view pattern;
  std::vector<std::string_view> parameters;  ///< Any other query parameter is refused.
  /// Called on the network thread with the value of the pattern's variable. May throw Error.
  std::function<http::Action(const std::string& variable)> make_action;
  bool is_public = false;  ///< Needs no token.
};

/// Authenticates each request and passes it to its route.
class Router final : public http::Handler {
 public:
  /// With an empty `token`, only programs on this machine are admitted. `max_body_bytes` applies to routes that set no
  /// limit of their own.
  Router(std::vector<Route> routes, std::string token, std::uint64_t max_body_bytes, telemetry::Metrics& metrics);

  http::Action route(const http::Request& request) override;
  http::Response refuse(const http::Request& request, const Error& error) override;
  void observe(const http::Request& request, int status, std::chrono::duration<double> elapsed) override;

 private:
  [[nodiscard]] const Route* find(const http::Request& request) const;
  [[nodiscard]] std::string allowed_methods(std::string_view path) const;

  std::vector<Route> routes_;
  std::string token_;
  std::uint64_t max_body_bytes_;
  telemetry::Metrics& metrics_;
};

}  // namespace stretchd::service::api

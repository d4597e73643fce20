#include "service/api/responses.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "config/problem.hpp"

namespace stretchd::service::api {
namespace {

constexpr const char* kRetryAfterSeconds = "5";

template <typename Number>
bool parse_all(std::string_view text, Number& value) {
  const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
  return result.ec == std::errc() && result.ptr == text.data() + text.size();
}

http::Response document_response(const config::Json& body, int status, const char* type) {
  return {.status = status,
          .headers = {{"Content-Type", type}, {"Cache-Control", "no-store"}},
          .body = config::json_text(body) + "\n"};
}

}  // namespace

http::Response json_response(const config::Json& body, int status) {
  return document_response(body, status, "application/json");
}

http::Response problem_response(const Error& error) {
  const int status = error.kind().status;
  http::Response response = document_response(config::problem_json(error), status, "application/problem+json");
  if (status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer realm=\"stretchd\"");
  if (status == 429 || status == 503) response.headers.emplace_back("Retry-After", kRetryAfterSeconds);
  return response;
}

std::optional<std::string_view> text_parameter(const http::Request& request, std::string_view name) {
  const auto found = request.query.find(name);
  if (found == request.query.end() || found->second.empty()) return std::nullopt;
  return found->second;
}

std::optional<std::int64_t> integer_parameter(const http::Request& request, std::string_view name, std::int64_t least,
                                              std::int64_t most) {
  const auto text = text_parameter(request, name);
  if (!text) return std::nullopt;
  std::int64_t value = 0;
  if (parse_all(*text, value) && value >= least && value <= most) return value;
  throw Error(kInvalidParameter,
              fmt::format("`{}` must be a whole number from {} to {}, not \"{}\".", name, least, most, *text));
}

double seconds_parameter(const http::Request& request, std::string_view name) {
  const std::string_view text = text_parameter(request, name).value_or("0");
  double seconds = 0;
  if (parse_all(text, seconds) && std::isfinite(seconds) && seconds >= 0) return seconds;
  throw Error(kInvalidParameter, fmt::format("`{}` must be a number of seconds, such as 30, not \"{}\".", name, text));
}

}  // namespace stretchd::service::api

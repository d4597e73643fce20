#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "config/json.hpp"
#include "service/http/message.hpp"

/// Helpers that all routes use to read query parameters and to build responses.
namespace stretchd::service::api {

inline constexpr ErrorKind kInvalidParameter{"invalid_parameter", "A query parameter or header is wrong", 400, true};

[[nodiscard]] http::Response json_response(const config::Json& body, int status = 200);

/// The problem document, with the headers that its status calls for.
[[nodiscard]] http::Response problem_response(const Error& error);

/// The value of the query parameter `name`. Absent if it is missing or empty.
[[nodiscard]] std::optional<std::string_view> text_parameter(const http::Request& request, std::string_view name);
/// Like `text_parameter`, but throws kInvalidParameter unless the value is a whole number from `least` to `most`.
[[nodiscard]] std::optional<std::int64_t> integer_parameter(const http::Request& request, std::string_view name,
                                                            std::int64_t least, std::int64_t most);
/// 0 if the parameter is missing or empty. Throws kInvalidParameter unless it is a number that is not negative.
[[nodiscard]] double seconds_parameter(const http::Request& request, std::string_view name);

}  // namespace stretchd::service::api

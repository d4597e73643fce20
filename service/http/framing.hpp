#pragma once

#include <cstdint>
#include <ctime>
#include <string>
#include <string_view>

#include "service/http/handler.hpp"

namespace stretchd::service::http {

/// How one response is framed on its connection.
struct Framing {
  bool head_only = false;
  bool chunked = false;
  bool keep_alive = false;
};

/// The status line and headers, with the empty line after them. Control characters in a value become spaces.
[[nodiscard]] std::string format_head(const Response& response, std::string_view reason, Framing framing);

/// `text`, which is not empty, as one chunk of a chunked body.
[[nodiscard]] std::string format_chunk(std::string_view text);

/// Such as "Sun, 06 Nov 1994 08:49:37 GMT".
[[nodiscard]] std::string format_date(std::time_t time);

/// Throws kBodyTooLarge if a body of that size exceeds the limit of `action`.
void check_body_size(std::uint64_t bytes, const Action& action);

}  // namespace stretchd::service::http

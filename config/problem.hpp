#pragma once

#include "config/error.hpp"
#include "config/json.hpp"

namespace stretchd::config {

/// The RFC 9457 problem document: `{type, title, status, code, detail, retryable}`, and `pointer` and `peer_status` if
/// the error has them. URLs in the detail are redacted.
[[nodiscard]] Json problem_json(const Error& error);

/// The string member `name` of a serialised problem document; empty if it has none.
[[nodiscard]] std::string problem_field(const std::string& problem, const char* name);

}  // namespace stretchd::config

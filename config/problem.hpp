#pragma once

#include "config/error.hpp"
#include "config/json.hpp"

namespace stretchd::config {

/// The RFC 9457 problem document: `{type, title, status, code, detail}`, and `pointer` if the error has one.
/// URLs in the detail are redacted.
[[nodiscard]] Json problem_json(const Error& error);

}  // namespace stretchd::config

#pragma once

#include <cstddef>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::config {

/// A JSON value that keeps its keys in insertion order. Include <nlohmann/json.hpp> to use one.
using Json = nlohmann::ordered_json;

inline constexpr ErrorKind kMalformedJson{"malformed_json", "The document is not JSON", 400, true};
inline constexpr ErrorKind kDuplicateKey{"duplicate_key", "A key is given twice", 400, true};
inline constexpr ErrorKind kUnknownKey{"unknown_key", "A key is unknown", 400, true};
inline constexpr ErrorKind kMissingKey{"missing_key", "A required key is missing", 400, true};
inline constexpr ErrorKind kWrongType{"wrong_type", "A value has the wrong type", 400, true};
inline constexpr ErrorKind kDocumentTooLarge{"document_too_large", "The document is too large", 413, true};
inline constexpr ErrorKind kLimitExceeded{"limit_exceeded", "A limit is exceeded", 400, true};

struct JsonLimits {
  std::size_t max_bytes = 1 << 20;
  int max_depth = 32;
};

/// Parses JSON leniently. It accepts UTF-8, UTF-16 and UTF-32 with or without a byte-order mark, any line ending,
/// comments and trailing commas. Throws Error; a syntax error names its line and column.
[[nodiscard]] Json parse_json(std::string_view bytes, const JsonLimits& limits = {});

/// Serialises `value`, on one line unless `indent` > 0. The result is always valid UTF-8: an invalid byte in a string,
/// which a file name may contain, becomes U+FFFD.
[[nodiscard]] std::string json_text(const Json& value, int indent = 0);

/// The RFC 6901 pointer to `key` in the object at `parent`.
[[nodiscard]] std::string child_pointer(std::string_view parent, std::string_view key);

}  // namespace stretchd::config

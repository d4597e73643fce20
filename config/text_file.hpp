#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::config {

inline constexpr ErrorKind kFileUnreadable{"file_unreadable", "A job, config or token file cannot be read", 400, true};

/// Reads the file at `path`, or standard input for "-". Reading stops soon after `max_bytes`, so that the caller can
/// refuse an endless input.
[[nodiscard]] std::string read_document(const std::string& path, std::size_t max_bytes);

/// Converts `bytes` to UTF-8 without a byte-order mark. UTF-16 and UTF-32 are detected by their byte-order mark, or by
/// the zero bytes of a first character that is ASCII. Anything else is assumed to be UTF-8 and is not validated. Throws
/// kMalformedJson.
[[nodiscard]] std::string to_utf8(std::string_view bytes);

}  // namespace stretchd::config

#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::config {

inline constexpr ErrorKind kFileUnreadable{"file_unreadable", "A job, config or token file cannot be read", 400, true};

/// The bytes of the file at `path`, or of standard input for "-". Stops soon after `max_bytes`, so that the caller
/// can refuse an endless one.
[[nodiscard]] std::string read_document(const std::string& path, std::size_t max_bytes);

/// `bytes` as UTF-8 without a byte-order mark. UTF-16 and UTF-32 are told by their mark, or by the zero bytes of a
/// first character that is ASCII; anything else is taken for UTF-8, unchecked. Throws kMalformedJson.
[[nodiscard]] std::string to_utf8(std::string_view bytes);

}  // namespace stretchd::config

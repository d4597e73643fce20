#pragma once

#include <span>
#include <string>
#include <string_view>

namespace stretchd::config {

/// ASCII letters in lower case; other bytes as they are.
[[nodiscard]] std::string lower_case(std::string_view text);

/// Without white space, no-break spaces included, at either end.
[[nodiscard]] std::string_view trimmed(std::string_view text);

/// What all spellings of a key or choice share: `Source-Rect`, `sourceRect` and `source_rect` fold to the same.
[[nodiscard]] std::string folded(std::string_view name);

/// The one of `names` that `typed` is most likely a slip for; empty if none is close.
[[nodiscard]] std::string_view nearest_name(std::string_view typed, std::span<const std::string_view> names);

/// A user's text for a message: in double quotes, with control characters escaped, cut short if very long.
[[nodiscard]] std::string quote(std::string_view text);

}  // namespace stretchd::config

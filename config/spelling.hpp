#pragma once

#include <span>
#include <string>
#include <string_view>

namespace stretchd::config {

/// Converts ASCII letters to lower case, and leaves other bytes unchanged.
[[nodiscard]] std::string lower_case(std::string_view text);

/// Removes white space, including no-break spaces, from both ends.
[[nodiscard]] std::string_view trimmed(std::string_view text);

/// Normalises a key or a choice for comparison: `Source-Rect`, `sourceRect` and `source_rect` give the same result.
[[nodiscard]] std::string folded(std::string_view name);

/// The entry of `names` for which `typed` is most likely a typo. Empty if none is close.
[[nodiscard]] std::string_view nearest_name(std::string_view typed, std::span<const std::string_view> names);

/// Quotes a user's text for a message. URLs are redacted, control characters are escaped, and a very long text is
/// truncated.
[[nodiscard]] std::string quote(std::string_view text);

}  // namespace stretchd::config

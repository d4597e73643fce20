#pragma once

#include <string>
#include <string_view>

namespace stretchd::config {

/// The text that replaces a secret.
inline constexpr std::string_view kRedacted = "***";

/// `url` without its password, the query values that may be secret (SRT passphrases and stream ids among them) and
/// an RTMP stream key. A path comes back unchanged.
[[nodiscard]] std::string redact_url(std::string_view url);

/// Whether `url` has `***` in place of a whole secret, as the result of `redact_url` does.
[[nodiscard]] bool is_redacted_url(std::string_view url);

/// `text` with every URL in it redacted.
[[nodiscard]] std::string redact_text(std::string_view text);

}  // namespace stretchd::config

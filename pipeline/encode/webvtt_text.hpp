#pragma once

#include <string>
#include <string_view>

namespace stretchd::pipeline::encode {

/// Replaces `&quot;`, `&apos;` and numeric character references in a WebVTT cue, which libav's decoder leaves as text.
[[nodiscard]] std::string resolve_character_references(std::string_view cue);

}  // namespace stretchd::pipeline::encode

#pragma once

#include <string>

#include "pipeline/codec/container.hpp"

namespace stretchd::pipeline::codec {

/// Whether two tags name the same language, whatever their region: "de", "ger", "deu" and "de-AT" all do. An empty tag
/// is the same as "und".
[[nodiscard]] bool is_same_language(const std::string& first, const std::string& second);

/// Returns `language` in the spelling that `container` needs, or an empty string if the container has no code for it.
[[nodiscard]] std::string language_code(std::string language, const Container& container);

}  // namespace stretchd::pipeline::codec

#pragma once

#include <string>

#include "pipeline/codec/container.hpp"

namespace stretchd::pipeline::package {

/// Returns `language` in the spelling that `container` needs, or an empty string if the container has no code for it.
[[nodiscard]] std::string language_code(std::string language, const codec::Container& container);

}  // namespace stretchd::pipeline::package

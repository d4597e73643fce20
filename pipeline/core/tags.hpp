#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

struct AVDictionary;

namespace stretchd::pipeline::inline core {

/// The metadata of a container, stream or chapter, as keys and values in the input's order.
using Tags = std::vector<std::pair<std::string, std::string>>;

[[nodiscard]] Tags read_tags(const AVDictionary* dictionary);
/// Adds `tags` to `dictionary`, replacing entries that have the same key.
void write_tags(const Tags& tags, AVDictionary*& dictionary);
/// The value of the first tag that matches `key`, ignoring case. `key` must be lower case. Empty if there is none.
[[nodiscard]] std::string find_tag(const Tags& tags, std::string_view key);

}  // namespace stretchd::pipeline::inline core

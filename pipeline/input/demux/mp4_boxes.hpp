#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/core/handles.hpp"

/// The box structure of MP4, QuickTime and HEIF files (ISO/IEC 14496-12).
namespace stretchd::pipeline::input::demux {

struct Box {
  std::string_view type;
  std::string_view body;
};

/// The boxes that `bytes` holds end to end, up to the first malformed one.
[[nodiscard]] std::vector<Box> boxes_in(std::string_view bytes);

/// The body of the first box that is reached by entering each type of `path` in turn.
[[nodiscard]] std::optional<std::string_view> find_box(std::string_view bytes,
                                                       std::initializer_list<std::string_view> path);

/// Like `find_box`, but a missing box reads as an empty one.
[[nodiscard]] inline std::string_view body_of(std::string_view bytes, std::initializer_list<std::string_view> path) {
  return find_box(bytes, path).value_or("");
}

/// Reads the body of the first top-level box of `type`. Absent if there is none, or it is incomplete or implausibly
/// large. The position in `file` is preserved.
[[nodiscard]] std::optional<std::string> read_top_level_box(AVIOContext& file, std::string_view type);

}  // namespace stretchd::pipeline::input::demux

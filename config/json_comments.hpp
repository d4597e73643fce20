#pragma once

#include <string>

namespace stretchd::config {

struct StrictJson {
  std::string text;
  /// Set if the text is a single line with a `//` comment whose end cannot be determined safely.
  bool comment_swallows_rest = false;
};

/// Replaces the comments, trailing commas and no-break spaces in `text` with spaces, so that offsets stay valid.
///
/// `curl -d @FILE` joins a file's lines into one. In a single-line text, a `//` comment of plain words is therefore
/// taken to end where the next line's indentation appears. If the comment might be a commented-out key, no guess is
/// made and `comment_swallows_rest` is set.
[[nodiscard]] StrictJson to_strict_json(std::string text);

}  // namespace stretchd::config

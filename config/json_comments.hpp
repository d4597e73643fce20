#pragma once

#include <string>

namespace stretchd::config {

struct StrictJson {
  std::string text;
  /// The text is one line, in which a `//` comment has no end that can be told for certain.
  bool comment_swallows_rest = false;
};

/// `text` with spaces in place of its comments, trailing commas and no-break spaces, so that offsets stay true.
///
/// `curl -d @FILE` joins a file's lines. In a text of one line, a `//` comment of plain words therefore ends where the
/// next line's indentation shows. One that may be a commented-out key is never guessed at.
[[nodiscard]] StrictJson to_strict_json(std::string text);

}  // namespace stretchd::config

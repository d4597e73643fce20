#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace stretchd::config {

/// A `//` comment in a single-line text, whose end was guessed.
struct GuessedComment {
  std::size_t end = 0;     ///< The offset of the token that was taken to start the next line.
  std::size_t indent = 0;  ///< The length of the indentation in the object or array around it.
};

struct StrictJson {
  std::string text;
  std::vector<GuessedComment> guesses;
  /// Set if the text is a single line with a `//` comment whose end cannot be determined safely.
  bool comment_swallows_rest = false;
};

/// Removes the end-of-file marks that old editors append.
[[nodiscard]] std::string without_end_marks(std::string text);

/// Replaces the comments, trailing commas and no-break spaces in `text` with spaces, so that offsets stay valid.
///
/// `curl -d @FILE` joins a file's lines into one. In a single-line text, a `//` comment of plain words is therefore
/// taken to end where the next line's indentation appears. If the comment might be a commented-out key, no guess is
/// made and `comment_swallows_rest` is set.
[[nodiscard]] StrictJson to_strict_json(std::string text);

/// The later offsets at which the comment `json.guesses[index]` may really have ended. They are the ends of the members
/// that follow it, as far as the next gap that looks like indentation.
[[nodiscard]] std::vector<std::size_t> other_comment_ends(const StrictJson& json, std::size_t index);

}  // namespace stretchd::config

#pragma once

#include <string>
#include <string_view>

/// The syntax of an ASS event in libav's form: eight comma-separated fields, and then text with override blocks.
namespace stretchd::pipeline::encode {

/// The text of `event`, without the fields.
[[nodiscard]] std::string_view ass_text(std::string_view event);

/// Whether `event` has a position, a clip or a drawing, which only make sense at one place in the picture.
[[nodiscard]] bool is_typeset(std::string_view event);

/// Whether `event` asks to be shown at the top of the picture.
[[nodiscard]] bool is_at_top(std::string_view event);

/// Returns `event` with only what plain subtitles can show: its words, line breaks, colours, and bold, italic and
/// underlined text. Empty if that leaves no words.
[[nodiscard]] std::string simplify_ass_event(std::string_view event);

/// Escapes the characters that WebVTT would take for markup. libav's encoder does not.
[[nodiscard]] std::string escape_for_webvtt(std::string_view event);

/// Spells out each style reset, because libav's timed text encoder leaves bold, italic and underline on after one.
[[nodiscard]] std::string expand_resets(std::string event);

}  // namespace stretchd::pipeline::encode

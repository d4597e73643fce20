#include "pipeline/encode/ass_event.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace stretchd::pipeline::encode {
namespace {

constexpr auto kNone = std::string_view::npos;

/// Whether `tag`, without its backslash, is `name` and then a value made of `allowed` characters.
bool is_tag(std::string_view tag, std::string_view name, std::string_view allowed) {
  return tag.starts_with(name) && tag.find_first_not_of(allowed, name.size()) == kNone;
}

/// Calls `use` with each tag of an override block. A tag inside another's parentheses is part of that one.
template <class Use>
void for_each_tag(std::string_view block, const Use& use) {
  for (std::size_t start = block.find('\\'); start < block.size();) {
    std::size_t end = start + 1;
    for (int depth = 0; end < block.size() && (depth > 0 || block[end] != '\\'); ++end) {
      depth += block[end] == '(' ? 1 : block[end] == ')' ? -1 : 0;
    }
    const std::string_view tag = block.substr(start + 1, end - start - 1);
    use(tag.substr(0, tag.find_last_not_of(' ') + 1));
    start = end;
  }
}

bool is_plain_style(std::string_view tag) {
  constexpr std::string_view kColor = "&H0123456789abcdefABCDEF";
  return is_tag(tag, "b", "01") || is_tag(tag, "i", "01") || is_tag(tag, "u", "01") || tag == "r" ||
         (is_tag(tag, "c&", kColor) && tag.ends_with('&')) || (is_tag(tag, "1c&", kColor) && tag.ends_with('&'));
}

/// Calls `on_text` and `on_tag` for the pieces of an event's text, in order. Braces without tags are a comment.
template <class OnText, class OnTag>
void split_text(std::string_view text, const OnText& on_text, const OnTag& on_tag) {
  while (!text.empty()) {
    const std::size_t close = text[0] == '{' ? text.find('}') : kNone;
    const bool escape = text.size() > 1 && text[0] == '\\' && std::string_view("Nnh{}").find(text[1]) != kNone;
    const std::size_t length = close != kNone ? close + 1 : escape ? 2 : 1;
    if (close != kNone) {
      for_each_tag(text.substr(1, close - 1), on_tag);
    } else {
      on_text(text.substr(0, length));
    }
    text.remove_prefix(length);
  }
}

}  // namespace

std::string_view ass_text(std::string_view event) {
  constexpr int kFields = 8;
  for (int field = 0; field < kFields; ++field) event.remove_prefix(event.find(',') + 1);
  return event;
}

bool is_typeset(std::string_view event) {
  bool typeset = false;
  split_text(
      ass_text(event), [](std::string_view /*text*/) {},
      [&](std::string_view tag) {
        for (const char* name : {"pos", "move", "clip", "iclip"}) typeset = typeset || tag.starts_with(name);
        typeset = typeset || (is_tag(tag, "p", "0123456789") && tag != "p0");
      });
  return typeset;
}

bool is_at_top(std::string_view event) {
  bool top = false;
  split_text(
      ass_text(event), [](std::string_view /*text*/) {},
      [&](std::string_view tag) { top = top || tag == "an7" || tag == "an8" || tag == "an9"; });
  return top;
}

std::string simplify_ass_event(std::string_view event) {
  const std::string_view text = ass_text(event);
  std::string result(event.substr(0, event.size() - text.size()));
  bool drawing = false;
  bool has_words = false;
  const auto on_text = [&](std::string_view piece) {
    if (drawing) return;
    const bool space = piece == " " || piece == "\\h" || piece == "\\n";
    has_words = has_words || (!space && piece != "\\N");
    result += space ? " " : piece == "\\{" || piece == "\\}" ? piece.substr(1) : piece;
  };
  split_text(text, on_text, [&](std::string_view tag) {
    if (is_tag(tag, "p", "0123456789")) drawing = tag.find_first_not_of('0', 1) != kNone;
    if (is_plain_style(tag)) result.append("{\\").append(tag).append("}");
  });
  return has_words ? result : "";
}

std::string escape_for_webvtt(std::string_view event) {
  const std::string_view text = ass_text(event);
  std::string result(event.substr(0, event.size() - text.size()));
  bool in_block = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    in_block = in_block ? c != '}' : text.substr(i).starts_with("{\\");
    const char* entity = in_block ? nullptr : c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : nullptr;
    result += entity != nullptr ? std::string_view(entity) : text.substr(i, 1);
  }
  return result;
}

std::string expand_resets(std::string event) {
  for (std::size_t at = event.find("{\\r}"); at != kNone; at = event.find("{\\r}", at)) {
    event.insert(++at, R"(\b0\i0\u0)");
  }
  return event;
}

}  // namespace stretchd::pipeline::encode

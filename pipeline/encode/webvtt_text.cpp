#include "pipeline/encode/webvtt_text.hpp"

extern "C" {
#include <libavutil/common.h>
}

#include <charconv>
#include <cstdint>

namespace stretchd::pipeline::encode {
namespace {

/// The character that the reference `&name;` stands for, or 0 if it is not one that has to be resolved here.
std::uint32_t code_point_of(std::string_view name) {
  constexpr std::uint32_t kMaxCodePoint = 0x10ffff;
  if (name == "quot") return '"';
  if (name == "apos") return '\'';
  if (!name.starts_with('#')) return 0;
  const bool hexadecimal = name.starts_with("#x") || name.starts_with("#X");
  name.remove_prefix(hexadecimal ? 2 : 1);
  std::uint32_t code = 0;
  const char* end = std::from_chars(name.data(), name.data() + name.size(), code, hexadecimal ? 16 : 10).ptr;
  return end == name.data() + name.size() && code <= kMaxCodePoint ? code : 0;
}

void append_character(std::uint32_t code, std::string& text) {
  if (code == '&' || code == '<' || code == '>') {
    text += code == '&' ? "&amp;" : code == '<' ? "&lt;" : "&gt;";
    return;
  }
  std::uint8_t byte = 0;
  PUT_UTF8(code, byte, text += static_cast<char>(byte);)
}

}  // namespace

std::string resolve_character_references(std::string_view cue) {
  constexpr std::size_t kMaxReferenceBytes = 12;
  std::string text;
  while (!cue.empty()) {
    const std::size_t end = cue[0] == '&' ? cue.substr(0, kMaxReferenceBytes).find(';') : std::string_view::npos;
    const std::uint32_t code = end != std::string_view::npos ? code_point_of(cue.substr(1, end - 1)) : 0;
    if (code != 0) {
      append_character(code, text);
    } else {
      text += cue[0];
    }
    cue.remove_prefix(code != 0 ? end + 1 : 1);
  }
  return text;
}

}  // namespace stretchd::pipeline::encode

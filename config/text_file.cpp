#include "config/text_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "config/json.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";

struct WideEncoding {
  std::size_t unit_bytes;
  bool big_endian;
  std::string_view mark;
};

// UTF-32 comes first, since its little-endian form begins like that of UTF-16.
constexpr WideEncoding kWideEncodings[] = {
    {4, false, "\xff\xfe\0\0"sv}, {4, true, "\0\0\xfe\xff"sv}, {2, false, "\xff\xfe"}, {2, true, "\xfe\xff"}};

char32_t unit_at(std::string_view bytes, std::size_t offset, const WideEncoding& encoding) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
    const std::size_t index = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
    unit = unit << 8U | static_cast<unsigned char>(bytes[offset + index]);
  }
  return unit;
}

bool is_in(std::string_view bytes, const WideEncoding& encoding) {
  if (bytes.size() < encoding.unit_bytes) return false;
  const char32_t first = unit_at(bytes, 0, encoding);
  return bytes.starts_with(encoding.mark) || (first > 0 && first < 0x80);
}

void append_utf8(std::string& text, char32_t code) {
  static constexpr unsigned kLeads[] = {0x00, 0xc0, 0xe0, 0xf0};
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(kLeads[tail] | code >> (6 * tail));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80U | (code >> (6 * i) & 0x3fU));
}

std::string decode(std::string_view bytes, const WideEncoding& encoding) {
  const auto damaged = [&] {
    return Error(kMalformedJson, fmt::format("The document begins as UTF-{} but is damaged. `curl -d` does that: send "
                                             "it with `curl --data-binary @FILE`, or save it as UTF-8.",
                                             encoding.unit_bytes * 8));
  };
  // Any JSON in a wide encoding has zero bytes; curl -d drops them.
  if (bytes.size() % encoding.unit_bytes != 0 || bytes.find('\0') == std::string_view::npos) throw damaged();
  std::string text;
  for (std::size_t offset = 0; offset < bytes.size(); offset += encoding.unit_bytes) {
    char32_t code = unit_at(bytes, offset, encoding);
    if (encoding.unit_bytes == 2 && code >= 0xd800 && code < 0xdc00 && offset + 2 < bytes.size()) {
      offset += 2;
      const char32_t low = unit_at(bytes, offset, encoding);
      if (low < 0xdc00 || low > 0xdfff) throw damaged();
      code = 0x10000 + ((code - 0xd800) << 10U) + (low - 0xdc00);
    }
    if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) throw damaged();
    append_utf8(text, code);
  }
  return text;
}

std::string decode(std::string_view bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (is_in(bytes, encoding)) return decode(bytes, encoding);
  }
  return std::string(bytes);
}

}  // namespace

std::string read_document(const std::string& path, std::size_t max_bytes) {
  const auto unreadable = [&] {
    const std::string reason = std::generic_category().message(errno);
    return Error(kFileUnreadable, fmt::format("Cannot read {}: {}.", quote(path), reason));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"),
                                                               &std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  if (file == nullptr) throw unreadable();
  std::string bytes;
  char block[4096];
  while (bytes.size() <= max_bytes && std::feof(file) == 0) {
    bytes.append(block, std::fread(block, 1, sizeof block, file));
    if (std::ferror(file) != 0) throw unreadable();
  }
  return bytes;
}

std::string to_utf8(std::string_view bytes) {
  const std::string text = decode(bytes);
  std::string_view rest = text;
  while (rest.starts_with(kUtf8Mark)) rest.remove_prefix(kUtf8Mark.size());
  return std::string(rest);
}

}  // namespace stretchd::config

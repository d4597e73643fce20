#include "service/http/range.hpp"

#include <algorithm>
#include <cctype>
#include <limits>
#include <optional>

namespace stretchd::service::http {
namespace {

constexpr std::uint64_t kMaxPosition = std::numeric_limits<std::uint64_t>::max();

std::string_view trim(std::string_view text) {
  const auto first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

/// Parses a run of digits. A number that overflows is still valid, and is treated as past the end of any file.
std::optional<std::uint64_t> parse_position(std::string_view text) {
  if (text.empty()) return std::nullopt;
  std::uint64_t value = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') return std::nullopt;
    const auto digit = static_cast<std::uint64_t>(c - '0');
    value = value > (kMaxPosition - digit) / 10 ? kMaxPosition : value * 10 + digit;
  }
  return value;
}

bool is_bytes_unit(std::string_view unit) {
  return std::ranges::equal(unit, std::string_view("bytes"),
                            [](unsigned char given, char expected) { return std::tolower(given) == expected; });
}

}  // namespace

ByteRange parse_range(std::string_view header, std::uint64_t size) {
  const ByteRange whole{ByteRange::Kind::whole, 0, size};
  const ByteRange unsatisfiable{ByteRange::Kind::unsatisfiable, 0, 0};

  const auto equals = header.find('=');
  if (equals == std::string_view::npos || !is_bytes_unit(trim(header.substr(0, equals)))) return whole;
  const std::string_view range = trim(header.substr(equals + 1));
  const auto dash = range.find('-');
  if (dash == std::string_view::npos) return whole;

  const std::string_view after_dash = range.substr(dash + 1);
  if (dash == 0) {
    const auto suffix = parse_position(after_dash);
    if (!suffix) return whole;
    if (*suffix == 0) return unsatisfiable;
    if (size == 0) return whole;
    const std::uint64_t length = std::min(*suffix, size);
    return {ByteRange::Kind::partial, size - length, length};
  }

  const auto first = parse_position(range.substr(0, dash));
  const auto last = after_dash.empty() ? kMaxPosition : parse_position(after_dash);
  if (!first || !last || *last < *first) return whole;
  if (*first >= size) return unsatisfiable;
  return {ByteRange::Kind::partial, *first, std::min(*last, size - 1) - *first + 1};
}

}  // namespace stretchd::service::http

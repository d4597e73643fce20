#include "config/spelling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "config/redact.hpp"

namespace stretchd::config {
namespace {

constexpr std::size_t kMaxComparedBytes = 64;
constexpr std::size_t kStem = 4;
constexpr std::size_t kMaxQuotedBytes = 300;

/// The number of insertions, deletions, replacements and swaps of adjacent letters that turn `a` into `b`.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> before(b.size() + 1);
  std::vector<std::size_t> last(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before = last;
    last = row;
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      const bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
      if (swapped) row[j] = std::min(row[j], before[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  static constexpr std::string_view kSpaces[] = {" ", "\t", "\r", "\n", "\xc2\xa0"};
  for (std::size_t size = 0; size != text.size();) {
    size = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string folded(std::string_view name) {
  std::string result = lower_case(trimmed(name));
  std::erase_if(result, [](char c) { return c == '_' || c == '-' || c == ' '; });
  return result;
}

std::string_view nearest_name(std::string_view typed, std::span<const std::string_view> names) {
  const std::string word = folded(typed.substr(0, kMaxComparedBytes));
  std::string_view nearest;
  std::size_t least = word.size() / 3 + 2;
  for (const std::string_view name : names) {
    const std::string candidate = folded(name);
    std::size_t distance = edit_distance(word, candidate);
    const bool one_holds_other = candidate.find(word) != std::string::npos || word.find(candidate) != std::string::npos;
    const bool same_stem = word.size() >= kStem && candidate.starts_with(word.substr(0, kStem));
    if (same_stem || (one_holds_other && word.size() >= 3)) distance = std::min<std::size_t>(distance, 2);
    if (distance < least && distance < word.size()) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string quote(std::string_view text) {
  // Redact before truncating, because a truncated URL may no longer show where its password ends.
  const std::string safe = redact_text(redact_url(text));
  std::string result = "\"";
  for (const char c : safe) {
    const auto byte = static_cast<unsigned char>(c);
    const bool continues_character = (byte & 0xc0U) == 0x80;
    if (result.size() > kMaxQuotedBytes + (continues_character ? 3 : 0)) return result + "...\"";
    if (byte < 0x20 || byte == 0x7f) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += c;
    }
  }
  return result + '"';
}

}  // namespace stretchd::config

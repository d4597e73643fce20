#include "config/spelling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "config/redact.hpp"

namespace stretchd::config {
namespace {

constexpr std::size_t kMaxComparedBytes = 64;
constexpr std::size_t kStem = 4;
constexpr std::size_t kMaxShortWordBytes = 6;  ///< A short word may have one typo, and a longer word two.
constexpr std::size_t kRelated = 3;            ///< The distance of related words, which rank after any typo.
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

/// Whether one word starts or ends the other, or both have one stem ("scale", "scaling"). What they share must be at
/// least half of each.
bool are_related(std::string_view a, std::string_view b) {
  if (a.size() > b.size()) std::swap(a, b);
  if (a.size() < 3) return false;
  if (b.starts_with(a) || b.ends_with(a)) return 2 * a.size() >= b.size();
  const std::string_view stem = a.substr(0, a.size() - 1);
  return stem.size() >= kStem && b.starts_with(stem) && 2 * stem.size() >= b.size();
}

/// More than kRelated if `word` is neither a typo of `name` nor related to it.
std::size_t distance_if_close(std::string_view word, std::string_view name) {
  const std::size_t distance = edit_distance(word, name);
  if (distance <= (word.size() > kMaxShortWordBytes ? 2U : 1U) && distance < word.size()) return distance;
  return are_related(word, name) ? kRelated : kRelated + 1;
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
  std::size_t least = kRelated + 1;
  for (const std::string_view name : names) {
    const std::size_t distance = distance_if_close(word, folded(name));
    if (distance < least) {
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

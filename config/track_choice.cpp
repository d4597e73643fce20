#include "config/track_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

#include "config/quantity.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr std::size_t kMaxSelectors = 256;
constexpr int kMaxIndex = 9999;
constexpr std::size_t kMaxLanguageBytes = 35;
constexpr std::size_t kMaxListBytes = 4096;

/// Whether `text` has the form of a language tag: two or three letters, and perhaps a region or a script.
bool is_language(const std::string& text) {
  const std::size_t letters = std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz"), text.size());
  return (letters == 2 || letters == 3) && (letters == text.size() || text[letters] == '-') &&
         text.size() <= kMaxLanguageBytes &&
         text.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") == std::string::npos;
}

TrackSelector read_selector(const Field& field) {
  std::string text = field.is_text() ? lower_case(trimmed(field.text(kMaxListBytes))) : "";
  if (!field.is_text() || parse_number(text)) return static_cast<int>(field.integer(0, kMaxIndex));
  std::ranges::replace(text, '_', '-');
  if (!is_language(text) || text == "all") {
    field.refuse(kInvalidValue,
                 R"(an index from 0, a language such as "de" or "deu", a list of those, "all" or "none")");
  }
  return text;
}

}  // namespace

TrackChoice read_track_choice(const Field& field) {
  if (field.is_word("all")) return {};
  TrackChoice choice{.all = false};
  if (field.is_word("none")) return choice;
  const auto add = [&](const Field& entry) {
    if (choice.selectors.size() == kMaxSelectors) {
      field.fail(kLimitExceeded, fmt::format("has more than {} entries.", kMaxSelectors));
    }
    choice.selectors.push_back(read_selector(entry));
  };
  if (field.is_array()) {
    std::ranges::for_each(field.elements(), add);
  } else if (field.is_text()) {
    std::istringstream list(field.text(kMaxListBytes));
    for (std::string entry; std::getline(list, entry, ',');) add(field.with_value(Json(entry)));
  } else {
    add(field);
  }
  if (choice.selectors.empty()) field.fail(kInvalidValue, R"(is empty. Name a track, or give "all" or "none".)");
  return choice;
}

Json track_choice_json(const TrackChoice& choice) {
  if (choice.selectors.empty()) return choice.all ? "all" : "none";
  Json list = Json::array();
  for (const TrackSelector& selector : choice.selectors) {
    std::visit([&](const auto& value) { list.push_back(value); }, selector);
  }
  return list.size() == 1 ? list[0] : list;
}

}  // namespace stretchd::config

#include "config/field.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "config/quantity.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

std::string listed(std::span<const std::string_view> names) {
  std::string list;
  for (const std::string_view name : names) list.append(list.empty() ? "" : ", ").append(name);
  return list;
}

std::string suggestion(std::string_view typed, std::span<const std::string_view> names) {
  const std::string_view nearest = nearest_name(typed, names);
  return nearest.empty() ? "" : fmt::format(" Did you mean \"{}\"?", nearest);
}

std::string shown(const Json& value) {
  if (value.is_object()) return "an object";
  if (value.is_array()) return "an array";
  return value.is_string() ? quote(value.get_ref<const std::string&>()) : json_text(value);
}

}  // namespace

void Field::read_object(const std::vector<Key>& keys) const {
  std::vector<std::optional<Field>> given(keys.size());
  for (auto& [name, field] : members()) {
    const std::string spelling = folded(name);
    const auto key = std::ranges::find_if(keys, [&](const Key& each) { return folded(each.name) == spelling; });
    if (key == keys.end()) refuse_key(name, keys);
    std::optional<Field>& slot = given[key - keys.begin()];
    if (slot) field.fail(kDuplicateKey, fmt::format("is another spelling of {}. Remove one.", slot->name_));
    slot = std::move(field);
  }
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (given[i] && !given[i]->value_->is_null()) {
      keys[i].read(*given[i]);
    } else if (keys[i].required) {
      member(keys[i].name, *value_).fail(kMissingKey, "is missing. Add it.");
    }
  }
}

std::vector<std::pair<std::string, Field>> Field::members() const {
  if (!value_->is_object()) refuse(kWrongType, "an object, {...}");
  std::vector<std::pair<std::string, Field>> result;
  for (const auto& [key, value] : value_->get_ref<const Json::object_t&>()) {
    result.emplace_back(key, member(key, value));
  }
  return result;
}

std::vector<Field> Field::elements() const {
  if (!is_array()) refuse(kWrongType, "an array, [...]");
  std::vector<Field> result;
  for (const Json& element : *value_) {
    const std::size_t index = result.size();
    result.emplace_back(element, fmt::format("{}[{}]", name_, index), fmt::format("{}/{}", pointer_, index));
  }
  return result;
}

bool Field::is_word(std::string_view word) const {
  return value_->is_string() && lower_case(trimmed(value_->get_ref<const std::string&>())) == word;
}

bool Field::is_array() const { return value_->is_array(); }

bool Field::is_text() const { return value_->is_string(); }

std::size_t Field::size() const { return value_->size(); }

std::string Field::text(std::size_t max_bytes) const {
  // The message leaves out the value, because it may be a secret that was written without quotes.
  if (!value_->is_string()) fail(kWrongType, fmt::format("must be a string, not a JSON {}.", value_->type_name()));
  const auto& text = value_->get_ref<const std::string&>();
  if (text.size() > max_bytes) fail(kLimitExceeded, fmt::format("is longer than {} bytes.", max_bytes));
  return text;
}

std::string Field::nonempty_text(std::size_t max_bytes) const {
  std::string result = text(max_bytes);
  if (result.empty()) fail(kInvalidValue, "must not be empty.");
  if (result.find('\0') != std::string::npos) fail(kInvalidValue, "must not hold a zero byte.");
  return result;
}

bool Field::boolean() const {
  if (value_->is_boolean()) return value_->get<bool>();
  const std::string word = lower_case(trimmed(scalar_text("true or false")));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  refuse(kWrongType, "true or false");
}

std::int64_t Field::integer(std::int64_t least, std::int64_t most) const {
  const std::string expected = fmt::format("a whole number from {} to {}", least, most);
  const auto value = parse_number(scalar_text(expected));
  if (!value) refuse(kWrongType, expected);
  if (*value != std::floor(*value) || *value < static_cast<double>(least) || *value > static_cast<double>(most)) {
    refuse(kInvalidValue, expected);
  }
  return static_cast<std::int64_t>(*value);
}

double Field::number(double least, double most) const {
  const std::string expected = fmt::format("a number from {} to {}", least, most);
  const auto value = parse_number(scalar_text(expected));
  if (!value) refuse(kWrongType, expected);
  if (*value < least || *value > most) refuse(kInvalidValue, expected);
  return *value;
}

double Field::seconds(double least, double most) const {
  const std::string expected =
      fmt::format(R"(a time from {} to {} seconds, such as 90, "1:30" or "1.5m")", least, most);
  const auto value = parse_seconds(scalar_text(expected));
  if (!value) refuse(kWrongType, expected);
  if (*value < least || *value > most) refuse(kInvalidValue, expected);
  return *value;
}

void Field::refuse(const ErrorKind& kind, std::string_view expected) const {
  fail(kind, fmt::format("must be {}, not {}.", expected, shown(*value_)));
}

void Field::fail(const ErrorKind& kind, std::string_view complaint) const {
  throw Error(kind, fmt::format("{} {}", name_.empty() ? "The document" : name_, complaint), pointer_);
}

Field Field::member(std::string_view key, const Json& value) const {
  const bool plain =
      !key.empty() && key.size() < 64 && std::ranges::all_of(key, [](char c) { return c > ' ' && c < 127; });
  const std::string word = plain ? std::string(key) : quote(key);
  return {value, name_.empty() ? word : name_ + '.' + word, child_pointer(pointer_, key)};
}

std::string Field::scalar_text(std::string_view expected) const {
  if (value_->is_string()) return value_->get<std::string>();
  if (!value_->is_number()) refuse(kWrongType, expected);
  return json_text(*value_);
}

std::size_t Field::choice_index(std::span<const Choice<std::size_t>> choices) const {
  const std::string typed = value_->is_string() ? value_->get<std::string>() : shown(*value_);
  const std::string spelling = folded(typed);
  std::vector<std::string_view> offered;
  for (const auto& each : choices) {
    if (folded(each.name) == spelling) return each.value;
    if (!each.alias) offered.push_back(each.name);
  }
  if (!value_->is_string()) refuse(kWrongType, "one of " + listed(offered));
  fail(kInvalidValue,
       fmt::format("must be one of {}, not {}.{}", listed(offered), quote(typed), suggestion(typed, offered)));
}

void Field::refuse_key(std::string_view key, const std::vector<Key>& keys) const {
  std::vector<std::string_view> names;
  names.reserve(keys.size());
  for (const Key& each : keys) names.push_back(each.name);
  std::string advice = suggestion(key, names);
  if (advice.empty()) advice = fmt::format(" The keys here are: {}.", listed(names));
  throw Error(kUnknownKey, fmt::format("Unknown key {}{}{}.{}", quote(key), name_.empty() ? "" : " in ", name_, advice),
              child_pointer(pointer_, key));
}

}  // namespace stretchd::config

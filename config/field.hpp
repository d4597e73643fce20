#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/json.hpp"

namespace stretchd::config {

/// One spelling of an enumerator. The first spelling listed for a value is the one that is written. An alias is
/// accepted on input, but never listed in a message.
template <typename Enum>
struct Choice {
  std::string_view name;
  Enum value;
  bool alias = false;
};

/// A JSON value together with its place in the document. The accessors also accept a number or a boolean that is
/// written as a string, and throw an Error that names the field. The document must outlive the Field.
class Field {
 public:
  /// `name` is for messages: "outputs[0].width", "--workers". Both it and `pointer` are empty for a whole document.
  Field(const Json& value, std::string name, std::string pointer)
      : value_(&value), name_(std::move(name)), pointer_(std::move(pointer)) {}

  [[nodiscard]] const Json& value() const { return *value_; }
  [[nodiscard]] const std::string& pointer() const { return pointer_; }
  /// A Field with the same name and pointer that holds `value` instead.
  [[nodiscard]] Field with_value(const Json& value) const { return {value, name_, pointer_}; }

  /// One key that an object may have.
  struct Key {
    std::string_view name;
    std::function<void(const Field&)> read;
    bool required = false;
  };

  /// Reads an object's members in the order of `keys`, whatever their letter case. Null counts as not given.
  void read_object(const std::vector<Key>& keys) const;
  [[nodiscard]] std::vector<std::pair<std::string, Field>> members() const;
  [[nodiscard]] std::vector<Field> elements() const;
  [[nodiscard]] bool is_array() const;
  [[nodiscard]] bool is_text() const;
  /// Whether the value is the string `word`, ignoring letter case. Give `word` in lower case.
  [[nodiscard]] bool is_word(std::string_view word) const;
  /// How many members or elements there are.
  [[nodiscard]] std::size_t size() const;

  /// Any string of at most `max_bytes`.
  [[nodiscard]] std::string text(std::size_t max_bytes) const;
  /// Like `text`, but the string must not be empty or contain a zero byte.
  [[nodiscard]] std::string nonempty_text(std::size_t max_bytes) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] double number(double least, double most) const;
  [[nodiscard]] double seconds(double least, double most) const;

  /// Parses a string or a number with `parse`. On failure, `expected` completes the message "... must be ".
  template <typename Value>
  [[nodiscard]] Value parsed(std::optional<Value> (*parse)(std::string_view), std::string_view expected) const {
    const std::optional<Value> value = parse(scalar_text(expected));
    if (!value) refuse(kInvalidValue, expected);
    return *value;
  }

  template <typename Enum, std::size_t kCount>
  [[nodiscard]] Enum choice(const Choice<Enum> (&choices)[kCount]) const {
    std::vector<Choice<std::size_t>> indexed;
    for (const Choice<Enum>& each : choices) indexed.push_back({each.name, indexed.size(), each.alias});
    return choices[choice_index(indexed)].value;
  }

  /// Throws "NAME must be EXPECTED, not VALUE."
  [[noreturn]] void refuse(const ErrorKind& kind, std::string_view expected) const;
  /// Throws "NAME COMPLAINT", which does not show the value.
  [[noreturn]] void fail(const ErrorKind& kind, std::string_view complaint) const;

 private:
  [[nodiscard]] Field member(std::string_view key, const Json& value) const;
  [[nodiscard]] std::string scalar_text(std::string_view expected) const;
  [[nodiscard]] std::size_t choice_index(std::span<const Choice<std::size_t>> choices) const;
  [[noreturn]] void refuse_key(std::string_view key, const std::vector<Key>& keys) const;

  const Json* value_;
  std::string name_;
  std::string pointer_;
};

}  // namespace stretchd::config

#include "config/json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <vector>

#include "config/json_comments.hpp"
#include "config/spelling.hpp"
#include "config/text_file.hpp"

namespace stretchd::config {
namespace {

/// Looking up a key in an ordered object takes linear time, so a huge object would take quadratic time to parse.
constexpr std::size_t kMaxKeysInObject = 512;

struct SyntaxError {
  std::size_t offset;
  std::string reason;
};

/// Rewords nlohmann's error message. Its position is dropped, and so is its quotation of the input, which may contain a
/// secret.
std::string plain_reason(std::string_view message) {
  if (message.find("ill-formed UTF-8") != std::string_view::npos) return "the text is not UTF-8; save it as UTF-8";
  if (message.find("after backslash") != std::string_view::npos) return R"(a backslash in a string is written \\)";
  if (message.find("control character") != std::string_view::npos) return "a string lacks its closing quote";
  const std::size_t dash = message.find(" - ");
  if (dash == std::string_view::npos) return "the number is too large";
  message.remove_prefix(dash + 3);
  if (message.starts_with("invalid literal")) return "unexpected text; keys and strings go in straight double quotes";
  return std::string(message.substr(0, message.find("; last read")));
}

/// Builds the value from the parser's events, refusing duplicate keys and deep nesting as soon as they show.
class Builder {
 public:
  Builder(Json& root, int max_depth) : root_(root), max_depth_(max_depth) {}

  bool null() { return add(nullptr); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(std::int64_t value) { return add(value); }
  bool number_unsigned(std::uint64_t value) { return add(value); }
  bool number_float(double value, const std::string& /*text*/) { return add(value); }
  bool string(std::string& value) { return add(std::move(value)); }
  bool binary(Json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Json::object()); }
  bool start_array(std::size_t /*size*/) { return open(Json::array()); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool key(std::string& name) {
    Level& level = levels_.back();
    level.key = name;
    if (level.value.contains(name)) {
      throw Error(kDuplicateKey, fmt::format("The key {} is given twice. Remove one.", quote(name)), pointer());
    }
    if (level.value.size() >= kMaxKeysInObject) {
      throw Error(kLimitExceeded, fmt::format("An object has more than {} keys.", kMaxKeysInObject), pointer());
    }
    return true;
  }

  bool parse_error(std::size_t position, const std::string& /*token*/, const std::exception& error) {
    error_ = {position > 0 ? position - 1 : 0, plain_reason(error.what())};
    return false;
  }

  [[nodiscard]] const SyntaxError& error() const { return error_; }

 private:
  struct Level {
    Json& value;
    std::string key;
  };

  Json& place(Json value) {
    if (levels_.empty()) return root_ = std::move(value);
    Level& level = levels_.back();
    if (level.value.is_array()) return level.value.emplace_back(std::move(value));
    // An ordered object copies its values when it grows, unless they are moved out of the way first.
    auto& members = level.value.get_ref<Json::object_t&>();
    if (members.size() == members.capacity()) {
      Json::object_t larger;
      larger.reserve(2 * members.size() + 4);
      for (auto& member : members) larger.emplace_back(member.first, std::move(member.second));
      members.swap(larger);
    }
    return members.emplace_back(level.key, std::move(value)).second;
  }

  bool add(Json value) {
    place(std::move(value));
    return true;
  }

  bool open(Json container) {
    if (std::ssize(levels_) >= max_depth_) {
      throw Error(kLimitExceeded,
                  fmt::format("The document is nested more than {} levels deep (--max-json-depth).", max_depth_));
    }
    levels_.push_back({place(std::move(container)), {}});
    return true;
  }

  bool close() {
    levels_.pop_back();
    return true;
  }

  [[nodiscard]] std::string pointer() const {
    std::string result;
    for (const Level& level : levels_) {
      result = child_pointer(result, level.value.is_array() ? std::to_string(level.value.size() - 1) : level.key);
    }
    return result;
  }

  Json& root_;
  int max_depth_;
  std::vector<Level> levels_;
  SyntaxError error_{};
};

Error malformed(std::string_view text, const SyntaxError& error) {
  std::size_t line = 1;
  std::size_t column = 1;
  for (std::size_t i = 0; i < std::min(error.offset, text.size()); ++i) {
    if (text[i] == '\n' || (text[i] == '\r' && text.substr(i + 1, 1) != "\n")) {
      ++line;
      column = 1;
    } else if ((static_cast<unsigned char>(text[i]) & 0xc0U) != 0x80) {
      ++column;
    }
  }
  return {kMalformedJson, fmt::format("Malformed JSON at line {}, column {}: {}.", line, column, error.reason)};
}

}  // namespace

Json parse_json(std::string_view bytes, const JsonLimits& limits) {
  if (bytes.size() > limits.max_bytes) {
    throw Error(kDocumentTooLarge, fmt::format("The document is over {} bytes (--max-body).", limits.max_bytes));
  }
  const std::string text = without_end_marks(to_utf8(bytes));
  if (trimmed(text).empty()) throw Error(kMalformedJson, "The document is empty. Send a JSON object.");
  // The parser would take a zero byte for the end, and ignore what follows.
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    throw malformed(text, {zero, "a zero byte; this is not a text file"});
  }

  const StrictJson strict = to_strict_json(text);
  if (strict.comment_swallows_rest) {
    throw Error(kMalformedJson,
                "The document is all on one line, so a // comment hides the rest of it. `curl -d` joins lines: send it "
                "with `curl --data-binary @FILE`, or write /* comments */.");
  }
  Json value;
  Builder builder(value, limits.max_depth);
  if (!Json::sax_parse(strict.text, &builder)) throw malformed(text, builder.error());
  return value;
}

std::string json_text(const Json& value, int indent) {
  return value.dump(indent > 0 ? indent : -1, ' ', false, Json::error_handler_t::replace);
}

std::string child_pointer(std::string_view parent, std::string_view key) {
  std::string pointer = std::string(parent) + '/';
  for (const char c : key) {
    if (c == '~' || c == '/') {
      pointer += c == '~' ? "~0" : "~1";
    } else {
      pointer += c;
    }
  }
  return pointer;
}

}  // namespace stretchd::config

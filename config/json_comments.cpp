#include "config/json_comments.hpp"

#include <algorithm>
#include <string_view>
#include <vector>

#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::string_view kLineEnds = "\r\n";

std::size_t string_end(std::string_view text, std::size_t start) {
  for (std::size_t i = start + 1; i < text.size(); ++i) {
    if (text[i] == '"') return i + 1;
    if (text[i] == '\\') ++i;
  }
  return text.size();
}

/// Where the comment at `start` ended before the lines were joined, or kNone. `indent` is the space before the first
/// thing in the object or array that holds the comment.
std::size_t joined_comment_end(std::string_view text, std::size_t start, long depth, std::string_view indent) {
  const std::size_t token = text.find_first_of("\"{}[]", start);
  if (token == kNone) return kNone;
  if (depth == 0) return text[token] == '{' ? token : kNone;

  const std::string_view comments = text.substr(start, token - start);
  const std::string_view words = trimmed(comments.substr(comments.rfind("//") + 2));
  const bool closes = text[token] == '}' || text[token] == ']';
  const bool indented =
      (comments.ends_with("  ") || comments.ends_with('\t')) && (closes || comments.ends_with(indent));
  const std::size_t next = text.find_first_not_of(" \t\r\n", token + 1);
  const bool closes_document = depth == 1 && text[token] == '}' && (next == kNone || text[next] == '/');
  return closes_document || (indented && !words.empty() && !words.ends_with(':')) ? token : kNone;
}

class CommentStripper {
 public:
  explicit CommentStripper(std::string text)
      : text_(std::move(text)), one_line_(trimmed(text_).find_first_of(kLineEnds) == kNone) {}

  StrictJson run() && {
    while (at_ < text_.size()) {
      const std::string_view rest = std::string_view(text_).substr(at_);
      if (rest.starts_with("//")) {
        blank_until(line_comment_end());
      } else if (rest.starts_with("/*")) {
        const std::size_t close = rest.find("*/", 2);
        if (close == kNone) break;
        blank_until(at_ + close + 2);
      } else if (rest.starts_with("\xc2\xa0")) {
        blank_until(at_ + 2);
      } else if (rest[0] == ' ' || rest[0] == '\t' || rest[0] == '\r' || rest[0] == '\n') {
        ++at_;
      } else {
        pass_token(rest[0]);
      }
    }
    return {std::move(text_), std::move(guesses_), swallowed_};
  }

 private:
  std::size_t line_comment_end() {
    const bool document_is_over = depth_ <= 0 && last_ != 0;
    if (one_line_ && !document_is_over) {
      const std::string_view indent = indents_.empty() ? std::string_view() : indents_.back();
      const std::size_t end = joined_comment_end(text_, at_, depth_, indent);
      if (end != kNone) {
        guesses_.push_back({end, indent.size()});
        return end;
      }
      swallowed_ = true;
    }
    return std::min(text_.find_first_of(kLineEnds, at_), text_.size());
  }

  void blank_until(std::size_t end) {
    for (; at_ < end; ++at_) text_[at_] = ' ';
  }

  void pass_token(char c) {
    const bool closes = c == '}' || c == ']';
    if (closes && trailing_comma_ != kNone) text_[trailing_comma_] = ' ';
    trailing_comma_ = c == ',' && last_ != '{' && last_ != '[' ? at_ : kNone;
    if (c == '{' || c == '[') {
      ++depth_;
      indents_.push_back(text_.substr(at_ + 1, text_.find_first_not_of(" \t", at_ + 1) - at_ - 1));
    }
    if (closes) --depth_;
    if (closes && !indents_.empty()) indents_.pop_back();
    last_ = c;
    at_ = c == '"' ? string_end(text_, at_) : at_ + 1;
  }

  std::string text_;
  bool one_line_;
  std::vector<GuessedComment> guesses_;
  bool swallowed_ = false;
  std::size_t at_ = 0;
  std::size_t trailing_comma_ = kNone;
  long depth_ = 0;
  std::vector<std::string> indents_;
  char last_ = 0;  ///< The first character of the last token.
};

}  // namespace

std::string without_end_marks(std::string text) {
  while (text.ends_with('\0') || text.ends_with('\x1a')) text.pop_back();
  return text;
}

std::vector<std::size_t> other_comment_ends(const StrictJson& json, std::size_t index) {
  const GuessedComment& guess = json.guesses.at(index);
  const std::size_t limit = index + 1 < json.guesses.size() ? json.guesses[index + 1].end : json.text.size();
  const std::string_view text = std::string_view(json.text).substr(0, limit);
  std::vector<std::size_t> ends;
  long depth = 0;
  for (std::size_t at = guess.end; at < text.size();) {
    const char c = text[at];
    if (c == '{' || c == '[') ++depth;
    if ((c == '}' || c == ']') && --depth < 0) break;
    at = c == '"' ? string_end(text, at) : at + 1;
    const std::size_t next = std::min(text.find_first_not_of(" \t", at), text.size());
    const std::string_view gap = text.substr(at, next - at);
    const char following = next < json.text.size() ? json.text[next] : '}';
    if (depth == 0 && (c == ',' || following == '}' || following == ']')) ends.push_back(at);
    const bool like_indentation = (gap.size() > 1 || gap == "\t") && gap.size() >= guess.indent;
    if (like_indentation && c != ':' && following != ':' && following != ',') break;
    at = next;
  }
  return ends;
}

StrictJson to_strict_json(std::string text) { return CommentStripper(std::move(text)).run(); }

}  // namespace stretchd::config

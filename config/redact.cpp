#include "config/redact.hpp"

#include <algorithm>

#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::string_view kSchemeEnd = "://";

/// The query parameters whose values are shown. All others are redacted, because secrets have too many names to list.
constexpr std::string_view kHarmlessParameters[] = {
    "buffer_size", "channel", "connect_timeout",  "fifo_size",    "format",    "height",      "latency",
    "maxbw",       "mode",    "overrun_nonfatal", "payload_size", "pbkeylen",  "peerlatency", "pkt_size",
    "rcvlatency",  "reuse",   "subtype",          "timeout",      "transtype", "ttl",         "width"};

bool is_scheme_character(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '+';
}

/// The position of the `@` that ends the credentials in `rest`, the text after `scheme://`. kNone if there is none.
std::size_t user_end(std::string_view rest) {
  const std::string_view authority = rest.substr(0, rest.find_first_of("/?#"));
  if (const std::size_t at = authority.rfind('@'); at != kNone) return at;
  // A password with an unescaped / ? or # makes the URL unusable, but is a secret all the same.
  const std::size_t colon = authority.find(':');
  if (colon == kNone || authority.starts_with('[')) return kNone;
  const bool is_port = colon + 1 < authority.size() && authority.find_first_not_of("0123456789", colon + 1) == kNone;
  return is_port ? kNone : rest.rfind('@');
}

std::string redact_user(std::string_view user) {
  const std::size_t colon = user.find(':');
  // A user without a password is often a token.
  return std::string(colon == kNone ? "" : user.substr(0, colon + 1)).append(user.empty() ? "" : kRedacted);
}

/// Redacts an RTMP path: "/app/key" becomes "/app/***", and "/key" becomes "/***".
std::string redact_stream_key(std::string_view path) {
  if (path.size() <= 1) return std::string(path);
  const std::size_t second = path.find('/', 1);
  const std::size_t kept = second == kNone || second + 1 == path.size() ? 1 : second + 1;
  return std::string(path.substr(0, kept)).append(kRedacted);
}

std::string redact_parameter(std::string_view parameter) {
  const std::size_t equals = parameter.find('=');
  if (equals == kNone) return std::string(parameter.empty() ? "" : kRedacted);
  const std::string name = lower_case(parameter.substr(0, equals));
  const bool harmless = std::ranges::find(kHarmlessParameters, name) != std::end(kHarmlessParameters) &&
                        parameter.find_first_of("=#", equals + 1) == kNone;
  return harmless ? std::string(parameter) : std::string(parameter.substr(0, equals + 1)).append(kRedacted);
}

/// `query` starts with its `?` or `#`.
std::string redact_query(std::string_view query) {
  std::string result;
  while (!query.empty()) {
    const std::size_t end = std::min(query.find('&', 1), query.size());
    result.append(1, query[0]).append(redact_parameter(query.substr(1, end - 1)));
    query.remove_prefix(end);
  }
  return result;
}

}  // namespace

std::string redact_url(std::string_view url) {
  const std::size_t scheme_size = url.find(kSchemeEnd);
  if (scheme_size == kNone) return std::string(url);
  const std::string scheme = lower_case(trimmed(url.substr(0, scheme_size)));
  if (!std::ranges::all_of(scheme, is_scheme_character)) return std::string(url);

  std::string result(url.substr(0, scheme_size + kSchemeEnd.size()));
  std::string_view rest = url.substr(result.size());
  if (const std::size_t at = user_end(rest); at != kNone) {
    result += redact_user(rest.substr(0, at));
    rest.remove_prefix(at);
  }
  const std::size_t query = std::min(rest.find_first_of("?#"), rest.size());
  const std::size_t path = std::min(rest.find('/'), query);
  result += rest.substr(0, path);
  const std::string_view path_text = rest.substr(path, query - path);
  result += scheme.starts_with("rtmp") ? redact_stream_key(path_text) : std::string(path_text);
  return result + redact_query(rest.substr(query));
}

bool is_redacted_url(std::string_view url) {
  // Mark each *** that is a whole part of the URL, and see whether redaction removes a mark.
  constexpr char kMark = '\0';
  std::string marked(url);
  for (std::size_t at = url.find(kRedacted, 1); at != kNone; at = url.find(kRedacted, at + 1)) {
    const std::string_view after = url.substr(at + kRedacted.size());
    const bool starts_part = std::string_view(":/=?&#").find(url[at - 1]) != kNone;
    if (starts_part && (trimmed(after).empty() || std::string_view("@?&#").find(after[0]) != kNone)) marked[at] = kMark;
  }
  return std::ranges::count(redact_url(marked), kMark) < std::ranges::count(marked, kMark);
}

std::string redact_text(std::string_view text) {
  std::string result;
  for (std::size_t mark = text.find(kSchemeEnd); mark != kNone; mark = text.find(kSchemeEnd)) {
    std::size_t start = mark;
    while (start > 0 && is_scheme_character(text[start - 1])) --start;
    std::size_t end = std::min(text.find_first_of(" \t\r\n\"<>", mark), text.size());
    while (end > mark + kSchemeEnd.size() && std::string_view("'`.,;:)").find(text[end - 1]) != kNone) --end;
    result.append(text.substr(0, start)).append(redact_url(text.substr(start, end - start)));
    text.remove_prefix(end);
  }
  return result.append(text);
}

}  // namespace stretchd::config

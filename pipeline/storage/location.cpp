#include "pipeline/storage/location.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/host.hpp"
#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

using config::quote;

constexpr auto kNotFound = std::string_view::npos;
constexpr std::string_view kSchemes[] = {"http", "https", "rtmp", "rtmps", "rtsp", "rtsps", "srt", "udp"};

/// FFmpeg's protocol prefixes that have no `//`. Paths are never passed to FFmpeg as URLs, so this list is not a
/// security check. It only gives a better message than "no such file".
constexpr std::string_view kFfmpegPrefixes[] = {"file:",  "concat:", "concatf:", "subfile:", "subfile,", "crypto:",
                                                "cache:", "async:",  "pipe:",    "tee:",     "unix:",    "data:"};

bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }

/// The scheme of `scheme://...` in lower case; empty for a path.
std::string scheme_of(std::string_view text) {
  const std::size_t size = text.find("://");
  if (size == kNotFound) return {};
  std::string scheme = config::lower_case(text.substr(0, size));
  return scheme.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+") == kNotFound ? scheme : "";
}

std::string percent_encoded(std::string_view text, std::string_view extra_characters) {
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    result += byte <= ' ' || byte > '~' || extra_characters.find(c) != kNotFound ? fmt::format("%{:02X}", byte)
                                                                                 : std::string(1, c);
  }
  return result;
}

/// Rebuilds the URL from its validated parts, so that no other parser can find a different host in it.
Location parse_url(std::string_view text, const std::string& scheme) {
  const auto invalid = [&](std::string_view why) { return Error(kInvalidUrl, fmt::format("{} {}", quote(text), why)); };
  if (std::ranges::find(kSchemes, scheme) == std::end(kSchemes)) {
    throw invalid("has an unsupported scheme. Give a plain path, or an http(s), rtmp(s), rtsp(s), srt or udp URL.");
  }
  if (std::ranges::any_of(text, is_control)) throw invalid("holds a control character.");

  std::string_view rest = text.substr(scheme.size() + 3);
  std::string_view authority = rest.substr(0, rest.find_first_of("/?#"));
  rest.remove_prefix(authority.size());
  std::string user;
  if (const std::size_t at = authority.rfind('@'); at != kNotFound) {
    if (authority.find('\\') != kNotFound) throw invalid("has a backslash before its host. Write it as %5C.");
    if (at > 0) user = percent_encoded(authority.substr(0, at), "@[]\"<>") + '@';
    authority.remove_prefix(at + 1);
  }
  auto address = config::parse_host_and_port(authority);
  const bool needs_port = scheme == "udp" || scheme == "srt";
  if (address && address->host.empty() && needs_port) address->host = "0.0.0.0";
  if (!address || address->host.empty()) {
    throw invalid("has no valid host and port. Write a host in ASCII (punycode), and percent-encode a password.");
  }
  if (needs_port && !address->port) throw invalid("needs a port.");

  Location location{Location::Kind::network, scheme, address->host};
  location.path = rest.substr(0, rest.find_first_of("?#"));
  const bool is_ipv6 = location.host.find(':') != kNotFound;
  location.url = scheme + "://" + user + (is_ipv6 ? '[' + location.host + ']' : location.host);
  if (address->port) location.url += fmt::format(":{}", *address->port);
  const std::string encoded_rest = percent_encoded(rest, "\"<>");
  // FFmpeg does not percent-decode an SRT passphrase, so it gets the query as it was written. It reads + as a space.
  location.ffmpeg_url = location.url + (scheme == "srt" ? std::string(rest) : encoded_rest);
  std::ranges::replace(location.ffmpeg_url, ' ', '+');
  location.url += encoded_rest;
  return location;
}

void check_host(const std::string& host, const Access& access) {
  const auto matches = [&](const std::string& pattern) { return config::host_matches(host, pattern); };
  if (!access.media_root || std::ranges::any_of(access.allowed_hosts, matches)) return;
  throw Error(kHostNotAllowed,
              fmt::format("The host {0} is not allowed. Start the daemon with --allow-host {0} to allow it.", host));
}

/// A udp URL can name further hosts: the address to bind, and senders whose names FFmpeg looks up.
void check_udp_hosts(const Location& location, const Access& access) {
  for (const char* name : {"localaddr", "sources", "block"}) {
    const std::optional<std::string> list = location.parameter(name);
    for (std::size_t start = 0; list && start <= list->size();) {
      const std::string host = config::lower_case(list->substr(start, list->find(',', start) - start));
      check_host(host.empty() ? "0.0.0.0" : host, access);
      start += host.size() + 1;
    }
  }
}

void check_confined_path(std::string_view path) {
  const std::string lower = config::lower_case(path);
  for (const std::string_view prefix : kFfmpegPrefixes) {
    if (!lower.starts_with(prefix)) continue;
    throw Error(kPathNotAllowed,
                fmt::format("{} is an FFmpeg protocol, not a path in the media folder (--media). For a "
                            "file of that name, put ./ before it.",
                            quote(path)));
  }
}

}  // namespace

bool Location::is_loopback() const {
  return host == "localhost" || host == "::1" ||
         (host.starts_with("127.") && host.find_first_not_of("0123456789.") == kNotFound);
}

std::optional<std::string> Location::parameter(std::string_view name) const {
  for (std::size_t mark = url.find('?'); mark != kNotFound; mark = url.find('&', mark + 1)) {
    const std::string pair = url.substr(mark + 1, url.find('&', mark + 1) - mark - 1);
    if (pair.substr(0, pair.find('=')) == name) return pair.substr(std::min(name.size() + 1, pair.size()));
  }
  return std::nullopt;
}

Location parse_location(std::string_view text) {
  if (text == "-") return {Location::Kind::standard_stream};
  const std::string_view trimmed_text = config::trimmed(text);
  if (const std::string scheme = scheme_of(trimmed_text); !scheme.empty()) return parse_url(trimmed_text, scheme);
  if (text.empty()) throw Error(kInvalidUrl, "The path is empty.");
  return {.path = std::string(text)};
}

void require_protocol(const std::string& scheme) {
  const bool present = scheme.starts_with("rtsp") ? av_find_input_format("rtsp") != nullptr
                                                  : avio_find_protocol_name((scheme + "://").c_str()) != nullptr;
  if (present) return;
  throw Error(kInvalidUrl, fmt::format("The FFmpeg here was built without {}. Install one that has it, as Debian's "
                                       "does, or use another protocol.",
                                       scheme));
}

Location allowed_location(std::string_view text, const Access& access) {
  if (access.media_root) check_confined_path(text);
  Location location = parse_location(text);
  if (location.kind == Location::Kind::network) check_host(location.host, access);
  if (location.scheme == "udp") check_udp_hosts(location, access);
  if (location.kind == Location::Kind::network && !location.is_http()) require_protocol(location.scheme);
  if (location.kind == Location::Kind::standard_stream && access.media_root) {
    throw Error(kInvalidUrl, "The daemon has no standard input or output. For a file named -, write \"./-\".");
  }
  return location;
}

bool allows_every_host(const Access& access) {
  return !access.media_root || std::ranges::find(access.allowed_hosts, "*") != access.allowed_hosts.end();
}

Location allowed_http_url(std::string_view url, const Access& access) {
  const std::string scheme = scheme_of(config::trimmed(url));
  if (scheme != "http" && scheme != "https") {
    throw Error(kInvalidUrl, fmt::format("{} is not an http or https URL.", quote(url)));
  }
  return allowed_location(url, access);
}

}  // namespace stretchd::pipeline::storage

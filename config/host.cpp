#include "config/host.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::size_t kMaxNameBytes = 254;

bool is_name(std::string_view host) {
  return host.size() <= kMaxNameBytes && host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == kNone &&
         !host.starts_with('.') && host.find("..") == kNone;
}

std::optional<std::string> shortest_ipv6(const std::string& text) {
  in6_addr address{};
  char shortest[INET6_ADDRSTRLEN];
  if (text.find('\0') != kNone || inet_pton(AF_INET6, text.c_str(), &address) != 1) return std::nullopt;
  return inet_ntop(AF_INET6, &address, shortest, sizeof shortest);
}

std::string_view without_root_dot(std::string_view name) { return name.substr(0, name.size() - name.ends_with('.')); }

bool is_address(const std::string& host) {
  in_addr address{};
  return host.find(':') != kNone || inet_aton(host.c_str(), &address) != 0;
}

}  // namespace

std::optional<HostAndPort> parse_host_and_port(std::string_view text) {
  HostAndPort result;
  if (text.starts_with('[')) {
    const std::size_t close = text.find(']');
    const auto address = close == kNone ? std::nullopt : shortest_ipv6(std::string(text.substr(1, close - 1)));
    if (!address) return std::nullopt;
    result.host = *address;
    text.remove_prefix(close + 1);
  } else {
    result.host = lower_case(text.substr(0, text.find(':')));
    if (!is_name(result.host)) return std::nullopt;
    text.remove_prefix(result.host.size());
  }
  if (text.empty()) return result;
  if (text[0] != ':' || text.size() < 2 || text.size() > 6 || text.find_first_not_of("0123456789", 1) != kNone) {
    return std::nullopt;
  }
  result.port = std::stoi(std::string(text.substr(1)));
  return *result.port <= 65535 ? std::optional(result) : std::nullopt;
}

std::optional<std::string> parse_host_pattern(std::string_view text) {
  text = trimmed(text);
  if (text == "*") return "*";
  if (auto address = shortest_ipv6(std::string(text))) return address;
  const std::string wildcard = text.starts_with("*.") ? "*." : "";
  const auto parsed = parse_host_and_port(text.substr(wildcard.size()));
  if (!parsed || parsed->host.empty() || parsed->port) return std::nullopt;
  return wildcard + parsed->host;
}

bool host_matches(std::string_view host, std::string_view pattern) {
  if (pattern == "*") return true;
  const std::string name = lower_case(without_root_dot(host));
  const std::string wanted = lower_case(without_root_dot(pattern));
  if (!wanted.starts_with("*.")) return name == wanted;
  return name.ends_with(wanted.substr(1)) && !is_address(name);
}

}  // namespace stretchd::config

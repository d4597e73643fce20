#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace stretchd::config {

struct HostAndPort {
  std::string host;  ///< In lower case; IPv6 in its shortest form, without brackets. May be empty.
  std::optional<int> port;
};

/// Parses "host", "host:80", ":80", "[::1]" or "[::1]:80". A name may contain only ASCII letters, digits, dots, `-` and
/// `_`, so that no two URL parsers can disagree about which host it means.
[[nodiscard]] std::optional<HostAndPort> parse_host_and_port(std::string_view text);

/// Normalises an --allow-host value for `host_matches`. It must be a host, `*.suffix` or `*`, with no scheme or port.
[[nodiscard]] std::optional<std::string> parse_host_pattern(std::string_view text);

/// `*.example.com` matches names under example.com at any depth, but neither example.com nor any IP address.
[[nodiscard]] bool host_matches(std::string_view host, std::string_view pattern);

}  // namespace stretchd::config

#include "service/api/auth.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "config/host.hpp"
#include "service/crypto/crypto.hpp"

namespace stretchd::service::api {
namespace {

void check_token(const http::Request& request, std::string_view token) {
  constexpr std::string_view kScheme = "bearer ";
  std::string_view given = request.header("authorization");
  if (http::lower_case(given.substr(0, kScheme.size())) != kScheme) {
    throw Error(kUnauthorized, "This daemon needs its token. Send the header `Authorization: Bearer TOKEN`.");
  }
  given.remove_prefix(std::min(given.size(), given.find_first_not_of(' ', kScheme.size())));
  if (!crypto::equal_in_constant_time(given, token)) {
    throw Error(kUnauthorized, "The token is wrong. Send the one that the daemon was given with --token.");
  }
}

/// Only "localhost" and literal loopback addresses count. Any other name could be pointed at this machine by the owner
/// of a web page (DNS rebinding).
bool names_loopback(std::string_view authority) {
  const auto parsed = config::parse_host_and_port(authority);
  if (!parsed) return false;
  in_addr v4{};
  in6_addr v6{};
  if (inet_pton(AF_INET, parsed->host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  if (inet_pton(AF_INET6, parsed->host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return parsed->host == "localhost";
}

bool from_another_site(const http::Request& request) {
  if (request.headers.contains("origin")) {
    return http::lower_case(request.header("origin")) != "http://" + http::lower_case(request.header("host"));
  }
  // Browsers send no Origin for <video> and <img>, so Sec-Fetch-Site decides. Following a link is allowed, because the
  // linking page cannot read the response.
  const std::string_view site = request.header("sec-fetch-site");
  const bool followed_link = request.method == "GET" && request.header("sec-fetch-dest") == "document";
  return (site == "cross-site" || site == "same-site") && !followed_link;
}

}  // namespace

void check_client(const http::Request& request, std::string_view token) {
  if (!token.empty()) return check_token(request, token);
  if (request.headers.contains("host") && !names_loopback(request.header("host"))) {
    throw Error(kForeignHost,
                "Without a token, the Host header must be localhost or a loopback address. Use one of "
                "those, or start the daemon with --token.");
  }
  if (from_another_site(request)) {
    throw Error(kForeignOrigin,
                "Without a token, requests from other sites' pages (another Origin) are refused. Call the API "
                "from a program, or start the daemon with --token.");
  }
}

}  // namespace stretchd::service::api

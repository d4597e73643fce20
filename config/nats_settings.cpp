#include "config/nats_settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "config/field.hpp"
#include "config/host.hpp"
#include "config/spelling.hpp"
#include "config/text_file.hpp"

namespace stretchd::config {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr int kDefaultPort = 4222;
constexpr std::size_t kMaxSecretBytes = 4096;
constexpr std::size_t kMaxUrlsBytes = 65536;
constexpr std::size_t kMaxNameBytes = 64;

bool is_one_line(std::string_view text) {
  return std::ranges::none_of(text, [](unsigned char c) { return c < ' ' || c == 127; });
}

/// A `%` that does not start a valid escape is kept as it is.
std::string percent_decoded(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    unsigned char byte = 0;
    const bool escape = text.size() >= 3 && text[0] == '%' &&
                        std::from_chars(text.data() + 1, text.data() + 3, byte, 16).ptr == text.data() + 3;
    plain += escape ? static_cast<char>(byte) : text[0];
    text.remove_prefix(escape ? 3 : 1);
  }
  return plain;
}

std::optional<NatsServer> parse_server(std::string_view url) {
  NatsServer server;
  if (const std::size_t mark = url.find("://"); mark != kNone) {
    const std::string scheme = lower_case(url.substr(0, mark));
    if (scheme != "nats" && scheme != "tls") return std::nullopt;
    server.tls = scheme == "tls";
    url.remove_prefix(mark + 3);
  }
  if (const std::size_t at = url.rfind('@'); at != kNone) {
    const std::size_t colon = url.substr(0, at).find(':');
    const std::size_t secret_start = colon == kNone ? 0 : colon + 1;
    if (colon != kNone) server.user = percent_decoded(url.substr(0, colon));
    server.secret = percent_decoded(url.substr(secret_start, at - secret_start));
    url.remove_prefix(at + 1);
  }
  if (url.ends_with('/')) url.remove_suffix(1);
  const auto place = parse_host_and_port(url);
  if (!place || place->host.empty() || place->port == 0 || !is_one_line(server.user + server.secret)) {
    return std::nullopt;
  }
  const std::string host = place->host.find(':') == kNone ? place->host : '[' + place->host + ']';
  server.address = fmt::format("{}:{}", host, place->port.value_or(kDefaultPort));
  return server;
}

void read_secret_file(const std::string& path, std::string& secret) {
  if (path.empty()) return;
  const Json text = to_utf8(read_document(path, kMaxSecretBytes * 4));
  secret = read_nats_secret(Field(text, "The secret in " + quote(path), ""));
}

}  // namespace

std::vector<NatsServer> read_nats_servers(const Field& field) {
  std::vector<NatsServer> servers;
  for (const Field& each : field.is_array() ? field.elements() : std::vector{field}) {
    const std::string list = each.text(kMaxUrlsBytes);
    for (std::size_t start = 0; start <= list.size();) {
      const std::size_t end = std::min(list.find(',', start), list.size());
      const auto server = parse_server(trimmed(std::string_view(list).substr(start, end - start)));
      if (!server) {
        field.fail(kInvalidValue,
                   "takes URLs such as nats://host:4222 or tls://user:password@host, separated by commas. Write a "
                   "comma in a password as %2C.");
      }
      servers.push_back(*server);
      start = end + 1;
    }
  }
  return servers;
}

std::string read_nats_secret(const Field& field) {
  std::string secret(trimmed(field.text(kMaxSecretBytes)));
  if (secret.empty() || !is_one_line(secret)) field.fail(kInvalidValue, "must be one line of text.");
  return secret;
}

std::string read_cluster_name(const Field& field) {
  std::string name = lower_case(trimmed(field.text(kMaxNameBytes)));
  if (name.empty() || name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") != kNone) {
    field.refuse(kInvalidValue, "a name of letters, digits, - and _");
  }
  return name;
}

void complete_nats_settings(NatsSettings& nats) {
  if (nats.servers.empty()) return;
  read_secret_file(nats.password_file, nats.password);
  read_secret_file(nats.token_file, nats.token);
  if (nats.user.empty() != nats.password.empty()) {
    throw Error(kInvalidValue, "--nats-user goes with --nats-password or --nats-password-file. Give both or neither.");
  }
  if (!nats.user.empty() && !nats.token.empty()) {
    throw Error(kInvalidValue, "Both a NATS user and a NATS token are given. Remove one.");
  }
  if (nats.cert_file.empty() != nats.key_file.empty()) {
    throw Error(kInvalidValue, "--nats-cert goes with --nats-key. Give both or neither.");
  }
}

}  // namespace stretchd::config

#pragma once

#include <string>
#include <vector>

namespace stretchd::config {

class Field;

/// One of the addresses in `--nats`.
struct NatsServer {
  std::string address;  ///< "host:port"; IPv6 has brackets.
  bool tls = false;
  std::string user;
  std::string secret;  ///< The user's password, or without a user a token.

  /// The server's URL without its credentials, which is safe to log.
  [[nodiscard]] std::string url() const { return (tls ? "tls://" : "nats://") + address; }
};

/// How a coordinator and its workers reach each other. docs/cluster.md describes each setting.
struct NatsSettings {
  std::vector<NatsServer> servers;  ///< Empty without `--nats`.
  std::string user;
  std::string password;  ///< Loaded from `password_file` if that is given. `token` works the same way.
  std::string password_file;
  std::string token;
  std::string token_file;
  std::string creds_file;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  std::string cluster = "stretchd";  ///< The name of the JetStream stream, and the prefix of every subject.
  std::string worker_name;           ///< Empty for the host's name.
  double lease_seconds = 10;
};

/// Reads a comma-separated list of URLs. Errors do not quote them, because they may contain passwords.
[[nodiscard]] std::vector<NatsServer> read_nats_servers(const Field& field);
/// Reads a one-line password or token. Errors do not quote it.
[[nodiscard]] std::string read_nats_secret(const Field& field);
[[nodiscard]] std::string read_cluster_name(const Field& field);

/// Loads the password and token files. Throws Error if that fails or the settings contradict each other.
void complete_nats_settings(NatsSettings& nats);

}  // namespace stretchd::config

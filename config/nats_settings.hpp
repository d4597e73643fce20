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

  /// Without the credentials.
  [[nodiscard]] std::string url() const { return (tls ? "tls://" : "nats://") + address; }
};

/// How a coordinator and its workers reach each other. docs/cluster.md describes each setting.
struct NatsSettings {
  std::vector<NatsServer> servers;  ///< Empty without `--nats`.
  std::string user;
  std::string password;  ///< Holds what `password_file` does, if that is given; so does `token`.
  std::string password_file;
  std::string token;
  std::string token_file;
  std::string creds_file;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  std::string cluster = "stretchd";  ///< Names the stream and starts every subject.
  std::string worker_name;           ///< Empty for the host's name.
  double lease_seconds = 10;
};

/// URLs separated by commas. An error does not show them.
[[nodiscard]] std::vector<NatsServer> read_nats_servers(const Field& field);
/// A password or token of one line. An error does not show it.
[[nodiscard]] std::string read_nats_secret(const Field& field);
[[nodiscard]] std::string read_cluster_name(const Field& field);

/// Reads the files that hold a password or token. Throws Error, also if the settings contradict each other.
void complete_nats_settings(NatsSettings& nats);

}  // namespace stretchd::config

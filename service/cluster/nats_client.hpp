#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "service/cluster/connection.hpp"

namespace stretchd::service::cluster {

struct ConnectionStatus {
  std::string url;  ///< The server in use or last tried, without credentials.
  bool connected = false;
  std::string error;  ///< Why it is not connected, if that is known.
  std::chrono::steady_clock::time_point since;
};

/// Stays connected to one of the NATS servers, reconnecting as needed, and logs each change once. The reconnection
/// built into libnats is not used, because it hides why an attempt failed, gives up for good after a refused login, and
/// never reloads a certificate.
class NatsClient {
 public:
  /// Uses one connection until it closes or `stop` is set, and calls `ready` once other threads may use it too. If it
  /// throws, the exception's message is reported as the connection's error until the next attempt.
  using Session =
      std::function<void(const ConnectionPtr& connection, const std::function<void()>& ready, std::stop_token stop)>;

  /// Makes the first attempt to connect, which is a short one. Throws Error if the settings are wrong, but not if NATS
  /// is only unreachable.
  NatsClient(config::NatsSettings settings, std::string client_name);

  /// Starts the client's thread, which runs `session` for each connection. Call it once.
  void start(Session session);
  /// Ends the session, and waits for the thread to finish.
  void stop() { thread_ = {}; }

  /// Null unless connected.
  [[nodiscard]] ConnectionPtr current() const;
  [[nodiscard]] ConnectionStatus status() const;

 private:
  void reconnect_loop(const Session& session, const std::stop_token& stop);
  ConnectionPtr connect(std::chrono::milliseconds time, const std::stop_token& stop);
  void set_state(ConnectionPtr connection, const std::string& error);

  config::NatsSettings settings_;
  std::string client_name_;
  std::size_t server_ = 0;
  ConnectionPtr first_;
  mutable std::mutex mutex_;
  ConnectionPtr current_;
  ConnectionStatus status_;
  std::vector<std::string> logged_;  ///< The errors already logged since the last successful connection.
  std::jthread thread_;
};

}  // namespace stretchd::service::cluster

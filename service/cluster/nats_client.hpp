#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "service/cluster/connection.hpp"

namespace stretchd::service::cluster {

struct ConnectionStatus {
  std::string url;  ///< Of the server in use or last tried, without credentials.
  bool connected = false;
  std::string error;  ///< Why it is not connected, if that is known.
  std::chrono::steady_clock::time_point since;
};

/// Keeps a connection to one of the servers for as long as it lives, and logs each change once. It reconnects in place
/// of libnats, which hides why an attempt failed, gives up for good on a refused login, and never rereads a
/// certificate.
class NatsClient {
 public:
  /// Serves one connection until it closes or `stop` is set. Calls `ready` once the connection is fit for use. What it
  /// throws is the reason for which the link is down, until the next try.
  using Session =
      std::function<void(const ConnectionPtr& connection, const std::function<void()>& ready, std::stop_token stop)>;

  /// Makes the first attempt. Throws Error if that shows the settings to be wrong, but not if NATS is merely absent.
  NatsClient(config::NatsSettings settings, std::string client_name);

  /// Call it once. Sessions run on the link's own thread.
  void start(Session session);
  /// Ends the session and waits for that.
  void stop() { thread_ = {}; }

  /// Null unless connected.
  [[nodiscard]] ConnectionPtr current() const;
  [[nodiscard]] ConnectionStatus status() const;

 private:
  void reconnect_loop(const Session& session, const std::stop_token& stop);
  ConnectionPtr connect();
  void set_state(ConnectionPtr connection, const std::string& error);

  config::NatsSettings settings_;
  std::string client_name_;
  std::size_t server_ = 0;
  ConnectionPtr first_;
  mutable std::mutex mutex_;
  ConnectionPtr current_;
  ConnectionStatus status_;
  std::vector<std::string> logged_;  ///< The errors since it was last connected.
  std::jthread thread_;
};

}  // namespace stretchd::service::cluster

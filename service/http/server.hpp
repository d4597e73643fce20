#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "service/http/handler.hpp"

namespace stretchd::service::http {

inline constexpr ErrorKind kCannotListen{"cannot_listen", "The address cannot be listened on", 500, false};
inline constexpr ErrorKind kTokenRequired{"token_required", "The address needs a token", 400, true};

struct Timeouts {
  std::chrono::nanoseconds request{0};  ///< For a request's head, and again for a body that is not an upload.
  std::chrono::nanoseconds idle{0};     ///< Between requests, and for each 128 KiB of a transfer.
};

struct ServerOptions {
  std::string host;  ///< A name or an address.
  int port = 0;      ///< 0 picks a free one.
  bool loopback_only = true;
  int max_connections = 0;
  std::string max_connections_advice;  ///< How to get more of them, as a sentence.
  /// How many more connections may be open, each for one request. An urgent one is served, and any other gets 503.
  int max_overflow = 1;
  Timeouts timeouts;
};

/// An HTTP/1.1 server with keep-alive, chunked bodies, `Expect: 100-continue` and HEAD.
class Server {
 public:
  /// Binds the address, but serves nothing until `start`. Throws Error.
  explicit Server(const ServerOptions& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  /// Such as "http://127.0.0.1:8080", with the port that was actually bound.
  [[nodiscard]] std::string url() const;

  /// Serves on threads of its own until `stop`, which must be called while `handler` still lives.
  void start(Handler& handler);
  /// Stops accepting requests, and ends long polls and event streams. Uploads and downloads continue.
  void begin_shutdown();
  /// Whether any connection is open.
  [[nodiscard]] bool busy() const;
  /// Calls `begin_shutdown`, gives the remaining transfers a second to finish, and closes every connection.
  void stop();

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace stretchd::service::http

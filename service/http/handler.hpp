#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

#include "config/error.hpp"
#include "service/http/message.hpp"

namespace stretchd::service::http {

inline constexpr ErrorKind kBadRequest{"bad_request", "The HTTP request is malformed", 400, true};
inline constexpr ErrorKind kRequestTimeout{"request_timeout", "The request arrived too slowly", 408, true};
inline constexpr ErrorKind kBodyTooLarge{"body_too_large", "The request's body is too large", 413, true};
inline constexpr ErrorKind kHeadersTooLarge{"headers_too_large", "The request's headers are too large", 431, true};
inline constexpr ErrorKind kTooManyConnections{"too_many_connections", "Too many connections", 503, false};

/// Where a request's work runs. Each lane has threads of its own, so work that blocks in one delays no other.
enum class Lane {
  network,  ///< The thread that serves every socket: nothing here may block.
  query,    ///< Database reads.
  commit,   ///< Database writes.
  disk,     ///< Media files.
};

/// Receives a body block by block. It is destroyed without `finish` if the body does not arrive whole.
class BodySink {
 public:
  virtual ~BodySink() = default;
  virtual void write(std::string_view block) = 0;
  virtual Response finish() = 0;
};

/// How to answer one request. It has `respond` or `open_sink`; both run in `lane` and may throw Error.
struct Action {
  Lane lane = Lane::network;
  std::uint64_t max_body_bytes = 0;
  std::string_view body_limit_flag;  ///< The setting that a refusal names.
  /// Called with the whole body in the request.
  std::function<Response(const Request&)> respond;
  /// Called before any of the body is asked for.
  std::function<std::unique_ptr<BodySink>(const Request&)> open_sink;
};

/// The application behind a Server. These calls come on the network thread.
class Handler {
 public:
  virtual ~Handler() = default;
  /// Decides from the request's head alone. May throw Error.
  virtual Action route(const Request& request) = 0;
  /// The answer that reports `error`. The request is empty if it could not be read.
  virtual Response refuse(const Request& request, const Error& error) = 0;
  /// Called once for each answer, as it starts to be sent.
  virtual void observe(const Request& request, int status, std::chrono::duration<double> elapsed) = 0;
};

}  // namespace stretchd::service::http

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
inline constexpr ErrorKind kRequestTimeout{"request_timeout", "The request arrived too slowly", 408, true, true};
inline constexpr ErrorKind kBodyTooLarge{"body_too_large", "The request's body is too large", 413, true};
inline constexpr ErrorKind kHeadersTooLarge{"headers_too_large", "The request's headers are too large", 431, true};
inline constexpr ErrorKind kTooManyConnections{"too_many_connections", "Too many connections", 503, false, true};

/// The thread pool on which a request's work runs. Each lane has its own threads, so work that blocks in one lane does
/// not delay the others.
enum class Lane {
  network,  ///< The thread that serves every socket: nothing here may block.
  status,   ///< Reads of one job, which must not wait behind those of a whole page.
  query,    ///< Other database reads.
  commit,   ///< Database writes.
  submit,   ///< New jobs, which need both the media folder and the database.
  disk,     ///< Media files.
  listing,  ///< See Response::listing.
};

/// Receives a body block by block. It is destroyed without `finish` if the body does not arrive whole.
class BodySink {
 public:
  virtual ~BodySink() = default;
  virtual void write(std::string_view block) = 0;
  virtual Response finish() = 0;
};

/// How to handle one request. Exactly one of `respond` and `open_sink` is set. It runs in `lane` and may throw Error.
struct Action {
  Lane lane = Lane::network;
  bool urgent = false;  ///< It is brief and vital, and so is served even when all connections are in use.
  std::uint64_t max_body_bytes = 0;
  std::string_view body_limit_flag;  ///< The flag that the error names if the body is too large.
  /// Called with the whole body in the request.
  std::function<Response(const Request&)> respond;
  /// For streaming uploads. Called before any of the body is read.
  std::function<std::unique_ptr<BodySink>(const Request&)> open_sink;
};

/// The application behind a Server. These calls come on the network thread.
class Handler {
 public:
  virtual ~Handler() = default;
  /// Chooses the action from the request line and headers, before the body is read. May throw Error.
  virtual Action route(const Request& request) = 0;
  /// The response that reports `error`. The request is empty if it could not be parsed.
  virtual Response refuse(const Request& request, const Error& error) = 0;
  /// Called once for each response, just before it is sent, for logging and metrics.
  virtual void observe(const Request& request, int status, std::chrono::duration<double> elapsed) = 0;
};

}  // namespace stretchd::service::http

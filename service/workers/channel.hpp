#pragma once

#include <optional>
#include <string>

#include "config/json.hpp"
#include "pipeline/io/descriptor.hpp"

/// How the daemon and a worker process talk: one JSON object a line over a socket, told apart by `type`.
///
///     to the worker:   run {task}, stop, commit
///     from the worker: started, progress {progress, and a live job's report}, finishing {receipt}, ended {outcome}
///
/// After `finishing` the worker waits for `commit` or `stop`.
namespace stretchd::service::workers {

/// Where a worker process finds its end of the socket.
inline constexpr int kChannelDescriptor = 3;

class Channel {
 public:
  explicit Channel(pipeline::Descriptor socket) : socket_(std::move(socket)) {}

  [[nodiscard]] int fd() const { return socket_.get(); }

  /// False if the other side is gone. Safe beside the reading calls, but not beside itself.
  bool send(const config::Json& message);

  /// The same for raw bytes, whose number a message has announced.
  bool send_bytes(std::string_view bytes);

  /// Reads what has arrived, waiting if nothing has. False once the other side is gone.
  [[nodiscard]] bool fill();

  /// The next whole message that `fill` has read. Throws Error if it is malformed or too large.
  [[nodiscard]] std::optional<config::Json> next();

  /// The next `count` raw bytes, once `fill` has read them all.
  [[nodiscard]] std::optional<std::string> next_bytes(std::size_t count);

 private:
  pipeline::Descriptor socket_;
  std::string received_;
};

}  // namespace stretchd::service::workers

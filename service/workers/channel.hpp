#pragma once

#include <optional>
#include <string>

#include "config/json.hpp"
#include "pipeline/storage/descriptor.hpp"

/// The protocol between the daemon and a worker process. They exchange one JSON object per line over a socket, and
/// `type` names the message. The worker acknowledges each request with `started {sandbox_problem}`, or exits if the
/// request has `reused` set and the worker's sandbox is outdated. The request `ping` asks for nothing more. For tasks
/// the messages are:
///
///     to the worker:   run {task}, stop, commit
///     from the worker: progress {progress, and a live job's report}, finishing {receipt, uploads}, ended {outcome}
///
/// `receipt` is the record of commit_record.hpp, and `uploads` says whether the commit sends files to other hosts.
/// After `finishing`, the worker waits for `commit` or `stop`. The messages for previews are in previews/request.hpp.
namespace stretchd::service::workers {

/// The descriptor on which a worker process inherits its end of the socket.
inline constexpr int kChannelDescriptor = 3;
/// The one on which it inherits the socket of a sandbox::NameLookupServer.
inline constexpr int kNameLookupDescriptor = 4;

class Channel {
 public:
  explicit Channel(pipeline::storage::FileDescriptor socket) : socket_(std::move(socket)) {}

  [[nodiscard]] int fd() const { return socket_.get(); }

  /// Returns false if the other side is gone. One thread may send while another reads, but two must not send at once.
  bool send(const config::Json& message);

  /// Like `send` for raw bytes, whose count an earlier message has announced.
  bool send_bytes(std::string_view bytes);

  /// Reads what has arrived, waiting if nothing has. False once the other side is gone.
  [[nodiscard]] bool fill();

  /// The next whole message that `fill` has read. Throws Error if it is malformed or too large.
  [[nodiscard]] std::optional<config::Json> next();

  /// The next `count` raw bytes, once `fill` has read them all.
  [[nodiscard]] std::optional<std::string> next_bytes(std::size_t count);

 private:
  pipeline::storage::FileDescriptor socket_;
  std::string received_;
};

}  // namespace stretchd::service::workers

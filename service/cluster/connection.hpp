#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "config/error.hpp"
#include "config/nats_settings.hpp"

namespace stretchd::service::cluster {

inline constexpr ErrorKind kNatsRefused{"nats_refused", "NATS refused the credentials, or TLS failed", 500, false};
inline constexpr ErrorKind kNatsUnavailable{"nats_unavailable", "NATS cannot be used at present", 503, false, true};

struct NativeConnection;

struct Message {
  std::string subject;
  std::string reply_to;  ///< Empty unless it is a request.
  std::string data;
};

/// One connection to one NATS server. It never reconnects; NatsClient makes a new one instead. Thread-safe.
class Connection {
 public:
  /// Connects, reading the certificate files afresh. Throws kNatsUnavailable if trying again may help, and otherwise
  /// kNatsRefused or kFileUnreadable. No error contains a secret. It gives up after `time`, or once `stop` is set.
  Connection(const config::NatsSettings& settings, const config::NatsServer& server, const std::string& client_name,
             std::chrono::milliseconds time, const std::stop_token& stop);
  ~Connection();

  [[nodiscard]] bool closed() const;
  /// Flushes buffered messages, closes the connection and wakes every blocked call.
  void close();

  /// Delivery is at most once, and nothing is sent on a closed connection. Like `request`, throws kDocumentTooLarge if
  /// `data` exceeds the server's limit.
  void publish(const std::string& subject, std::string_view data);
  /// Returns the reply. Absent if there is no subscriber, `time` ran out or the connection closed.
  [[nodiscard]] std::optional<std::string> request(const std::string& subject, std::string_view data,
                                                   std::chrono::milliseconds time);
  /// Subscribes to `subject`, and passes each message to `receive`, in order, until the connection closes. Calls
  /// `on_subscribed` once the server has the subscription. Throws kNatsUnavailable.
  void listen(const std::string& subject, const std::function<void()>& on_subscribed,
              const std::function<void(Message)>& receive);

  [[nodiscard]] const NativeConnection& native() const { return *native_; }

 private:
  [[noreturn]] void refuse_size(std::size_t bytes) const;

  std::unique_ptr<NativeConnection> native_;
};

using ConnectionPtr = std::shared_ptr<Connection>;

}  // namespace stretchd::service::cluster

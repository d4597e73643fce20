#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "config/error.hpp"
#include "config/nats_settings.hpp"

namespace stretchd::service::cluster {

inline constexpr ErrorKind kNatsRefused{"nats_refused", "NATS refused the credentials, or TLS failed", 500, false};
inline constexpr ErrorKind kNatsUnavailable{"nats_unavailable", "NATS cannot be used at present", 503, false};

struct NativeConnection;

struct Message {
  std::string subject;
  std::string reply_to;  ///< Empty unless it is a request.
  std::string data;
};

/// One session with one NATS server. Once closed it stays so; a Link makes the next. Any thread may call it.
class Connection {
 public:
  /// Reads the settings' certificates anew. Throws kNatsUnavailable for what waiting may mend, and otherwise
  /// kNatsRefused or kFileUnreadable. No error shows a secret.
  Connection(const config::NatsSettings& settings, const config::NatsServer& server, const std::string& client_name);
  ~Connection();

  [[nodiscard]] bool closed() const;
  /// Sends what is buffered, and ends every call that waits.
  void close();

  /// At most once, and not at all if closed. Throws kDocumentTooLarge past the server's limit, as `request` does.
  void publish(const std::string& subject, std::string_view data);
  /// Absent if nobody listens, the time ran out or the connection closed.
  [[nodiscard]] std::optional<std::string> request(const std::string& subject, std::string_view data,
                                                   std::chrono::milliseconds time);
  /// Hands `receive` each message on `subject`, in order, until the connection closes. Calls `on_subscribed` once the
  /// server knows of the subscription. Throws kNatsUnavailable.
  void listen(const std::string& subject, const std::function<void()>& on_subscribed,
              const std::function<void(Message)>& receive);

  [[nodiscard]] const NativeConnection& native() const { return *native_; }

 private:
  [[noreturn]] void refuse_size(std::size_t bytes) const;

  std::unique_ptr<NativeConnection> native_;
};

using ConnectionPtr = std::shared_ptr<Connection>;

}  // namespace stretchd::service::cluster

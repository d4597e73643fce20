#include "service/cluster/nats_client.hpp"

#include <algorithm>

#include "pipeline/core/sleep.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

/// The process does nothing else during its first attempt, which only has to catch wrong settings.
constexpr auto kFirstAttemptTime = std::chrono::seconds(2);
constexpr auto kAttemptTime = std::chrono::seconds(10);
constexpr auto kRetryInterval = std::chrono::milliseconds(250);
/// Used when the server was reachable but something else failed, because each such attempt also fills the server's log.
constexpr auto kSlowRetryInterval = std::chrono::milliseconds(2000);
constexpr std::size_t kRememberedErrors = 16;

}  // namespace

NatsClient::NatsClient(config::NatsSettings settings, std::string client_name)
    : settings_(std::move(settings)), client_name_(std::move(client_name)) {
  try {
    first_ = connect(kFirstAttemptTime, {});
    status_.url = settings_.servers[server_].url();
  } catch (const Error& error) {
    if (error.kind().code != kNatsUnavailable.code) throw;
    set_state(nullptr, error.what());
  }
}

void NatsClient::start(Session session) {
  thread_ = std::jthread(
      [this, session = std::move(session)](const std::stop_token& stop) { reconnect_loop(session, stop); });
}

ConnectionPtr NatsClient::connect(std::chrono::milliseconds time, const std::stop_token& stop) {
  return std::make_shared<Connection>(settings_, settings_.servers[server_], client_name_, time, stop);
}

void NatsClient::reconnect_loop(const Session& session, const std::stop_token& stop) {
  for (ConnectionPtr connection = std::move(first_);; connection = nullptr) {
    std::string reason = "The connection to NATS has closed.";
    bool slowly = false;
    try {
      if (!connection) {
        server_ = (server_ + 1) % settings_.servers.size();
        connection = connect(kAttemptTime, stop);
      }
      const auto ready = [&] { set_state(connection, {}); };
      session(connection, ready, stop);
    } catch (const Error& error) {
      reason = error.what();
      slowly = connection ? !connection->closed() : error.kind().code != kNatsUnavailable.code;
    } catch (const std::exception& error) {
      reason = error.what();
    }
    if (connection) connection->close();
    if (stop.stop_requested()) return;
    set_state(nullptr, reason);
    if (!pipeline::sleep_unless_stopped(slowly ? kSlowRetryInterval : kRetryInterval, stop)) return;
  }
}

void NatsClient::set_state(ConnectionPtr connection, const std::string& error) {
  const std::lock_guard lock(mutex_);
  current_ = std::move(connection);
  status_ = {settings_.servers[server_].url(), current_ != nullptr, error, std::chrono::steady_clock::now()};
  if (current_ || logged_.size() > kRememberedErrors) logged_.clear();
  if (current_) {
    log::write(log::Level::info, "connected to NATS", {{"url", status_.url}});
  } else if (std::ranges::find(logged_, error) == logged_.end()) {
    logged_.push_back(error);
    log::write(log::Level::warning, "waiting for NATS", {{"detail", error}});
  }
}

ConnectionPtr NatsClient::current() const {
  const std::lock_guard lock(mutex_);
  return current_;
}

ConnectionStatus NatsClient::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

}  // namespace stretchd::service::cluster

#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "service/cluster/connection.hpp"
#include "service/cluster/protocol.hpp"

/// The JetStream work queue of tickets; see protocol.hpp. The publisher and the consumer throw kNatsUnavailable.
namespace stretchd::service::cluster {

/// The coordinator's end of the work queue. Not thread-safe.
class TicketPublisher {
 public:
  /// Creates the stream and its consumer if they are missing, and sets the consumer's ack wait to `lease`.
  TicketPublisher(ConnectionPtr connection, const NatsNames& names, std::chrono::duration<double> lease);
  ~TicketPublisher();

  /// Publishes a ticket without waiting for JetStream to store it. If it is lost, `undelivered` shows the shortfall.
  void issue();
  [[nodiscard]] std::int64_t undelivered();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// One delivery of a ticket. It can be acknowledged on a later connection than the one that delivered it.
struct Ticket {
  std::string id;
  std::string reply_to;

  void extend(Connection& connection) const;
  void acknowledge(Connection& connection) const;
  void release(Connection& connection) const;
};

/// A worker's end of the work queue. Not thread-safe.
class TicketConsumer {
 public:
  /// Fails until a coordinator has made the queue.
  TicketConsumer(ConnectionPtr connection, const NatsNames& names);
  ~TicketConsumer();

  /// Absent if none came within `time`.
  [[nodiscard]] std::optional<Ticket> fetch(std::chrono::milliseconds time);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::service::cluster

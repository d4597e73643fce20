#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "service/cluster/connection.hpp"
#include "service/cluster/protocol.hpp"

/// The JetStream work queue of tickets. Constructors and calls throw kNatsUnavailable, except a Ticket's.
namespace stretchd::service::cluster {

/// The coordinator's end. One thread at a time may call it.
class TicketPublisher {
 public:
  /// Makes the stream and its consumer where they are missing, and sets the lease.
  TicketPublisher(ConnectionPtr connection, const NatsNames& names, std::chrono::duration<double> lease);
  ~TicketPublisher();

  /// Does not wait for JetStream to store it: `undelivered` shows any that were lost.
  void issue();
  [[nodiscard]] std::int64_t undelivered();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// One delivery of a ticket. It can be answered on a later connection than the one that it came by.
struct Ticket {
  std::string id;
  std::string reply_to;

  void extend(Connection& connection) const;
  void acknowledge(Connection& connection) const;
  void release(Connection& connection) const;
};

/// A worker's end. One thread at a time may call it.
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

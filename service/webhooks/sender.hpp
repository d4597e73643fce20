#pragma once

#include <chrono>
#include <memory>

#include "pipeline/core/access.hpp"

namespace stretchd::service::store {
class Store;
}

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::webhooks {

/// Sends the webhooks in the store when they are due, several at a time, on its own thread. A webhook is removed only
/// once it is delivered or given up, so a restart may repeat one but never loses one.
class Sender {
 public:
  Sender(store::Store& store, telemetry::Metrics& metrics, const pipeline::Access& access,
         std::chrono::duration<double> first_retry_delay);
  /// Allows one second for the webhooks that are due to be delivered.
  ~Sender();

  /// Tells the sender that the store has a new webhook. Thread-safe.
  void wake();

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace stretchd::service::webhooks

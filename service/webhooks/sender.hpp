#pragma once

#include <chrono>
#include <memory>

#include "pipeline/io/access.hpp"

namespace stretchd::service::store {
class Store;
}

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::webhooks {

/// Sends the store's webhooks as they fall due, several at a time, on a thread of its own. One leaves the store only
/// when it has arrived or is given up, so a restart may repeat it but never loses it.
class Sender {
 public:
  Sender(store::Store& store, telemetry::Metrics& metrics, const pipeline::Access& access,
         std::chrono::duration<double> first_retry_delay);
  /// Gives the webhooks that are due a second to arrive.
  ~Sender();

  /// The store has a new one. Any thread may call this.
  void wake();

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace stretchd::service::webhooks

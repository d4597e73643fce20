#pragma once

#include <memory>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"
#include "service/cluster/nats_client.hpp"

namespace stretchd::service::jobs {
class Dispatcher;
}

namespace stretchd::service::cluster {

class WorkerRegistry;

/// Offers the dispatcher's tasks to other machines through NATS, and follows each running task on a thread of its own.
class Coordinator {
 public:
  /// Starts the client `nats`.
  Coordinator(const config::Settings& settings, const pipeline::Access& access, NatsClient& nats,
              jobs::Dispatcher& dispatcher, WorkerRegistry& registry);
  /// Stops the running tasks, which go back into the queue, and then the NATS client.
  ~Coordinator();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::service::cluster

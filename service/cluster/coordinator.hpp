#pragma once

#include <memory>

#include "config/settings.hpp"
#include "pipeline/io/access.hpp"
#include "service/cluster/nats_client.hpp"

namespace stretchd::service::jobs {
class Dispatcher;
}

namespace stretchd::service::cluster {

class WorkerRegistry;

/// Offers the dispatcher's tasks to other machines through `nats`, and follows each on a thread of its own.
class Coordinator {
 public:
  /// Starts `nats`.
  Coordinator(const config::Settings& settings, const pipeline::Access& access, NatsClient& nats,
              jobs::Dispatcher& dispatcher, WorkerRegistry& registry);
  /// Stops the tasks that are running, which go back into the queue, and then the link.
  ~Coordinator();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::service::cluster

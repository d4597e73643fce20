#pragma once

#include <memory>

#include "config/settings.hpp"
#include "pipeline/io/access.hpp"
#include "service/cluster/nats_client.hpp"

namespace stretchd::service {
class Dispatcher;
}

namespace stretchd::service::cluster {

class Roster;

/// Offers the dispatcher's tasks to other machines through `link`, and follows each on a thread of its own.
class Coordinator {
 public:
  /// Starts `link`.
  Coordinator(const config::Settings& settings, const pipeline::Access& access, Link& link, Dispatcher& dispatcher,
              Roster& roster);
  /// Stops the tasks that are running, which go back into the queue, and then the link.
  ~Coordinator();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::service::cluster

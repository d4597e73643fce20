#pragma once

#include <chrono>
#include <string>

/// How a coordinator and its workers talk.
///
/// JetStream has no priorities, and keeps its messages on disk. So a message in the work queue is a *ticket* for
/// whichever task is most urgent when a worker comes to claim it, and holds nothing but a random id. The ticket stays
/// unacknowledged while the task runs, which makes it the task's lease: if the worker falls silent, JetStream delivers
/// it to another, whose claim tells the coordinator that the first is lost.
///
/// All else is a worker's request, in JSON, which it repeats until it is answered. Each has the `ticket`, and a
/// `delivery_id` that is new with each delivery of it.
///
///     claim {worker}                 run {task, landmark, lease_seconds, waiting}
///     progress {progress}            go, or stop
///     finishing {progress, receipt}  go: name the outputs; or stop
///     outcome {progress, outcome}    done {counted}
///
/// Any request may also get `done` (there is no such task: stop, and acknowledge the ticket) or `taken` (stop, and
/// leave the ticket, which is another's lease now). Only one hold ever gets `go` for a task's outputs.
namespace stretchd::service::cluster {

/// The names in NATS that one cluster uses.
struct NatsNames {
  explicit NatsNames(const std::string& cluster)
      : stream(cluster),
        tickets(cluster + ".tickets"),
        coordinator(cluster + ".coordinator.*"),
        requests(cluster + ".coordinator.task"),
        presence(cluster + ".coordinator.presence"),
        probe(cluster + ".coordinator.probe") {}

  std::string stream;
  std::string consumer = "workers";
  std::string tickets;
  std::string coordinator;  ///< Matches the three below.
  std::string requests;
  std::string presence;  ///< Workers describe themselves here, for /v1/workers alone.
  std::string probe;     ///< Answered by a running coordinator.
};

/// How often a worker reports on its task, and so how soon it hears of a cancel.
inline constexpr auto kReportInterval = std::chrono::milliseconds(250);
inline constexpr auto kHeartbeatInterval = std::chrono::seconds(1);

}  // namespace stretchd::service::cluster

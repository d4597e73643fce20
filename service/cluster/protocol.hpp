#pragma once

#include <chrono>
#include <string>

/// The protocol between a coordinator and its workers.
///
/// JetStream has no priorities, and stores its messages on disk, so tasks are not put into it. The work queue holds
/// *tickets* instead. A ticket is only a random id, and entitles a worker to claim whichever task is most urgent at
/// that moment. The ticket stays unacknowledged while the task runs, which makes it the task's lease. If the worker
/// goes silent, JetStream redelivers the ticket to another worker, whose claim tells the coordinator that the first one
/// is lost.
///
/// Everything else is a JSON request from a worker, which repeats it until it gets a reply. Each request has `ticket`,
/// the ticket's id, and `hold`, a random id for this delivery of the ticket.
///
///     request                        reply
///     claim {worker}                 run {task, landmark, lease_seconds, waiting}
///     progress {progress}            go, or stop
///     finishing {progress, receipt}  go (commit the outputs), or stop
///     outcome {progress, outcome}    done {counted}
///
/// `landmark` is the path for volume_probe.hpp, and `receipt` is the record of workers/commit_record.hpp.
///
/// Any request may also get the reply `done` or `taken`, and the worker then stops. After `done` there is no such task,
/// and it acknowledges the ticket. After `taken` it leaves the ticket alone, because another worker now holds the
/// lease. Only one delivery is ever allowed to commit a task's outputs.
namespace stretchd::service::cluster {

/// The stream, consumer and subjects that one cluster uses.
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
  std::string coordinator;  ///< A wildcard that matches the three subjects below.
  std::string requests;
  std::string presence;  ///< Workers publish their WorkerInfo here as a heartbeat.
  std::string probe;     ///< Answered by a running coordinator.
};

/// How often a worker reports its task's progress. A cancel reaches it in the reply.
inline constexpr auto kReportInterval = std::chrono::milliseconds(250);
inline constexpr auto kHeartbeatInterval = std::chrono::seconds(1);

}  // namespace stretchd::service::cluster

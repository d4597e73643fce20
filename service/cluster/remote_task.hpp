#pragma once

#include <functional>
#include <mutex>
#include <optional>

#include "service/cluster/nats_client.hpp"
#include "service/cluster/work_queue.hpp"
#include "service/cluster/worker_info.hpp"
#include "service/jobs/media_watchdog.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

/// A worker's side of one delivery of a ticket. It claims a task, runs it, reports its progress and renews its lease.
/// The task keeps running while NATS or the coordinator is unreachable, but its outputs are committed only when the
/// coordinator allows it.
class RemoteTask {
 public:
  /// Returns how many cores to give a task that starts while `waiting` other tasks are ready.
  using CoreShare = std::function<int(std::size_t waiting)>;

  /// When `abort` is set, the task is stopped and handed back.
  RemoteTask(Ticket ticket, const NatsClient& nats, const NatsNames& names, jobs::MediaWatchdog& media,
             std::stop_token abort);

  /// Before the task starts, this checks that the task's volume probe path exists. If it does not, the task is handed
  /// back untouched and that path is returned. Once `draining` is set, the claim is no longer repeated to a coordinator
  /// that does not reply.
  [[nodiscard]] std::optional<std::string> run(workers::Worker& worker, const WorkerInfo& info,
                                               const pipeline::Access& access, const CoreShare& share,
                                               const std::stop_token& draining);
  /// What was wrong with this machine, if that kept the task from its end.
  [[nodiscard]] const std::string& trouble() const { return trouble_; }

 private:
  using Clock = std::chrono::steady_clock;
  struct Reply;

  workers::Outcome run_task(workers::Worker& worker, const workers::Task& task);
  [[nodiscard]] bool media_caused(const workers::Outcome& outcome);
  void report_progress(const std::stop_token& ended);
  void finish_ticket(const Reply& reply);
  [[nodiscard]] Reply request_once(const char* type, config::Json body, std::chrono::milliseconds time);
  [[nodiscard]] Reply request_until_answered(const char* type, const config::Json& body,
                                             const std::stop_token& give_up);
  void extend_lease();

  const Ticket ticket_;
  const std::string delivery_id_;
  const NatsClient& nats_;
  const NatsNames& names_;
  jobs::MediaWatchdog& media_;
  const std::stop_token abort_;
  std::stop_source stop_;
  std::string trouble_;
  std::mutex mutex_;  ///< Guards the three below.
  std::optional<pipeline::Progress> progress_;
  std::chrono::milliseconds renewal_interval_{
      250};  ///< A quarter of the lease. Until the lease is known, a quarter of the shortest one allowed.
  Clock::time_point extended_at_ = Clock::now();
};

}  // namespace stretchd::service::cluster

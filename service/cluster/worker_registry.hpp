#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "config/json.hpp"
#include "service/cluster/worker_info.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::cluster {

/// The known workers, for /v1/workers and for counting slots. Tasks are handed out without consulting it. Thread-safe.
class WorkerRegistry {
 public:
  /// `own` describes this process, and is listed if it has slots. Any other worker is removed once it has been silent
  /// for `timeout`.
  WorkerRegistry(WorkerInfo own, std::chrono::duration<double> timeout);

  void update(WorkerInfo info);

  /// Wraps a local worker, so that its tasks are listed under this process.
  [[nodiscard]] std::unique_ptr<workers::Worker> track(std::unique_ptr<workers::Worker> worker);
  void begin_task(const std::string& worker_id, const std::string& job_id);
  void end_task(const std::string& worker_id, const std::string& job_id, bool succeeded);

  /// The total slots of the workers that accept new tasks.
  [[nodiscard]] int slots();
  [[nodiscard]] config::Json json();

 private:
  struct Entry {
    WorkerInfo info;
    std::chrono::steady_clock::time_point last_seen_at;
    std::multiset<std::string> jobs;
    std::int64_t tasks_done = 0;
  };
  [[nodiscard]] bool is_present(const Entry& entry) const;
  void remove_absent();

  const std::string own_id_;
  const std::chrono::duration<double> timeout_;
  std::mutex mutex_;
  std::map<std::string, Entry> entries_;
};

}  // namespace stretchd::service::cluster

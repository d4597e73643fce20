#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "service/jobs/active_jobs.hpp"
#include "service/jobs/troubles.hpp"
#include "service/store/store.hpp"

namespace stretchd::service::jobs {

/// Applies changes to jobs. Each change is saved in the store before ActiveJobs shows it, so readers never wait for a
/// write. The caller must hold `mutex()` from reading a job until it has written the change. A write that fails is
/// reported as Trouble::database.
class JobWriter {
 public:
  /// `on_delivery` is called after a webhook has been added to the store.
  JobWriter(store::Store& store, ActiveJobs& active_jobs, Troubles& troubles, telemetry::Metrics& metrics,
            std::function<void()> on_delivery);

  /// Lock it before calling RunningJobs, never from inside such a call.
  [[nodiscard]] std::mutex& mutex() { return mutex_; }

  /// A queued job together with its document and spec. If those are damaged, the result has ended. Throws Error.
  [[nodiscard]] store::JobRecord load(const store::JobRecord& queued) const;

  /// Saves a job that has not ended. Throws Error, and then changes nothing.
  void update_or_throw(store::JobRecord record, store::Survives survives);
  /// Saves a job that has not ended. If the store fails, the change still shows, and is saved by a later `flush`.
  void update(store::JobRecord record);
  /// Ends a job in `state`, erases its secrets and queues its webhook. A failure of the store is handled as in
  /// `update`.
  void end(store::JobRecord record, store::JobState state);

  /// Saves the change to this job that the store could not take earlier, if there is one. Throws Error.
  void flush(const std::string& id);
  /// Saves all such changes, and reports whether the database has room and takes writes.
  void check_database();

 private:
  struct Change {
    store::JobRecord record;
    std::optional<store::Delivery> delivery;
  };

  void save(const Change& change, store::Survives survives);
  void save_or_defer(const Change& change, store::Survives survives);

  store::Store& store_;
  ActiveJobs& active_jobs_;
  Troubles& troubles_;
  telemetry::Metrics& metrics_;
  std::function<void()> on_delivery_;
  std::mutex mutex_;
  std::map<std::string, Change> unsaved_;
};

}  // namespace stretchd::service::jobs

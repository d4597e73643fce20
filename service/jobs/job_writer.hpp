#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "service/jobs/active_jobs.hpp"
#include "service/store/store.hpp"

namespace stretchd::service::jobs {

/// Applies changes to jobs. Each change is saved in the store before ActiveJobs shows it, so readers never wait for a
/// write. The caller must hold `mutex()` from reading a job until it has written the change.
class JobWriter {
 public:
  /// `on_delivery` is called after a webhook has been added to the store.
  JobWriter(store::Store& store, ActiveJobs& active_jobs, telemetry::Metrics& metrics,
            std::function<void()> on_delivery);

  /// Lock it before calling RunningJobs, never from inside such a call.
  [[nodiscard]] std::mutex& mutex() { return mutex_; }

  /// Saves a job that has not ended, so that it survives a power loss. Throws Error, and then changes nothing.
  void update_durably(store::JobRecord record);
  /// Saves a job that has not ended. If the store fails, the change still shows, and is saved by a later `flush`.
  void update(store::JobRecord record);
  /// Ends a job in `state`, erases its secrets and queues its webhook. A failure of the store is handled as in
  /// `update`.
  void end(store::JobRecord record, store::JobState state);

  /// Saves the change to this job that the store could not take earlier, if there is one. Throws Error.
  void flush(const std::string& id);
  /// Saves all such changes. Throws Error.
  void flush();

 private:
  struct Change {
    store::JobRecord record;
    std::optional<store::Delivery> delivery;
  };

  void save(const Change& change, store::Survives survives);
  void save_or_defer(const Change& change, store::Survives survives);

  store::Store& store_;
  ActiveJobs& active_jobs_;
  telemetry::Metrics& metrics_;
  std::function<void()> on_delivery_;
  std::mutex mutex_;
  std::map<std::string, Change> unsaved_;
};

}  // namespace stretchd::service::jobs

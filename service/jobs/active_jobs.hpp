#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "service/store/job_record.hpp"

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::jobs {

using JobRecordPtr = std::shared_ptr<const store::JobRecord>;

/// A subscription to one job's changes, which lasts as long as the object.
class Watch {
 public:
  Watch(JobRecordPtr record, std::function<void()> wake) : record_(std::move(record)), wake_(std::move(wake)) {}

  /// The job's current state. Each change gives a new pointer, so comparing pointers detects changes.
  [[nodiscard]] JobRecordPtr latest() const;
  void update(JobRecordPtr record);

 private:
  mutable std::mutex mutex_;
  JobRecordPtr record_;
  std::function<void()> wake_;
};

/// The queued and running jobs, held in memory. Thread-safe, and no call waits for the disk.
class ActiveJobs {
 public:
  explicit ActiveJobs(telemetry::Metrics& metrics) : metrics_(metrics) {}

  /// Adds or replaces a job and tells its watchers.
  void put(store::JobRecord record);
  void set_progress(const std::string& id, const pipeline::Progress& progress);
  /// Removes a job. First `put` its final state, so that its watchers see it.
  void erase(const std::string& id);

  /// Null if the job is not here.
  [[nodiscard]] JobRecordPtr find(const std::string& id) const;
  /// Null if the job is not here. `wake` is called after each change, and must not block.
  [[nodiscard]] std::shared_ptr<Watch> watch(const std::string& id, std::function<void()> wake);

  /// The queued job to run next: the highest priority, then the oldest. Null if there is none.
  [[nodiscard]] JobRecordPtr next(store::JobKind kind) const;

  [[nodiscard]] std::size_t queued() const;
  [[nodiscard]] std::size_t queued(store::JobKind kind) const;
  [[nodiscard]] std::size_t running(store::JobKind kind) const;

 private:
  struct Entry {
    JobRecordPtr record;
    std::vector<std::weak_ptr<Watch>> watches;
  };
  struct RunsBefore {
    bool operator()(const JobRecordPtr& a, const JobRecordPtr& b) const {
      return a->priority != b->priority ? a->priority > b->priority : a->sequence < b->sequence;
    }
  };
  struct Jobs {
    std::set<JobRecordPtr, RunsBefore> queued;
    std::size_t running = 0;
  };

  void replace(Entry& entry, JobRecordPtr record);

  telemetry::Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  std::map<store::JobKind, Jobs> kinds_{{store::JobKind::file, {}}, {store::JobKind::live, {}}};
};

}  // namespace stretchd::service::jobs

#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "service/jobs/waiting_jobs.hpp"

namespace stretchd::service::telemetry {
class Metrics;
}

namespace stretchd::service::jobs {

/// The writer that an upload to the media folder goes by.
inline constexpr const char* kUploadWriter = "upload";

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

/// The queued and running jobs, held in memory. A queued job is held without its document and spec, which can be large
/// and stay in the database. Thread-safe, and no call waits for the disk.
class ActiveJobs {
 public:
  explicit ActiveJobs(telemetry::Metrics& metrics) : metrics_(metrics) {}

  /// Adds or replaces a job and tells its watchers.
  void put(store::JobRecord record);
  void set_progress(const std::string& id, const pipeline::Progress& progress);
  /// Makes a running job the writer of one more output.
  void add_output(const std::string& id, store::OutputKey output);
  /// Removes a job. First `put` its final state, so that its watchers see it.
  void erase(const std::string& id);

  /// Null if the job is not here.
  [[nodiscard]] JobRecordPtr find(const std::string& id) const;
  /// Null if the job is not here, or if it is queued and its `spec` is not given. `wake` is called after each change,
  /// and must not block.
  [[nodiscard]] std::shared_ptr<Watch> watch(const std::string& id, std::function<void()> wake,
                                             const std::string& spec = {});

  /// Keeps jobs that write `output` from starting until `end_upload`, and returns an empty string. If a job is writing
  /// it already, this does nothing and returns that job's id.
  [[nodiscard]] std::string begin_upload(store::OutputKey output);
  void end_upload(store::OutputKey output);

  // See WaitingJobs for these three.
  [[nodiscard]] JobRecordPtr next(store::JobKind kind) const;
  [[nodiscard]] std::size_t ready(store::JobKind kind) const;
  [[nodiscard]] std::string blocker_of(const std::string& id) const;

  [[nodiscard]] std::size_t queued() const;
  [[nodiscard]] std::size_t running(store::JobKind kind) const;

 private:
  struct Entry {
    JobRecordPtr record;
    std::vector<std::weak_ptr<Watch>> watches;
  };

  void replace(Entry& entry, const JobRecordPtr& record);
  void enlist(const JobRecordPtr& record);
  void delist(const JobRecordPtr& record);

  telemetry::Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  WaitingJobs waiting_;
  std::map<store::JobKind, std::size_t> running_{{store::JobKind::file, {}}, {store::JobKind::live, {}}};
};

}  // namespace stretchd::service::jobs

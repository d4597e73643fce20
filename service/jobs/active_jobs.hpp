#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "service/store/job_record.hpp"

namespace stretchd::service {

class Metrics;
using RecordPtr = std::shared_ptr<const Record>;

/// Follows one job for as long as it is held.
class Watch {
 public:
  Watch(RecordPtr record, std::function<void()> wake) : record_(std::move(record)), wake_(std::move(wake)) {}

  /// A change makes this another object.
  [[nodiscard]] RecordPtr latest() const;
  void update(RecordPtr record);

 private:
  mutable std::mutex mutex_;
  RecordPtr record_;
  std::function<void()> wake_;
};

/// The jobs that have not ended, in memory. Any thread may call it, and no call waits for a disk.
class Board {
 public:
  explicit Board(Metrics& metrics) : metrics_(metrics) {}

  /// Adds or replaces a job and tells its watchers.
  void post(Record record);
  void set_progress(const std::string& id, const pipeline::Progress& progress);
  /// For a job that was posted as ended.
  void erase(const std::string& id);

  /// Null if the job is not here.
  [[nodiscard]] RecordPtr find(const std::string& id) const;
  /// Null if the job is not here. `wake` is called after each change, and must not block.
  [[nodiscard]] std::shared_ptr<Watch> watch(const std::string& id, std::function<void()> wake);

  /// The queued job to run next: the highest priority, then the oldest. Null if there is none.
  [[nodiscard]] RecordPtr next(JobKind kind) const;

  [[nodiscard]] std::size_t queued() const;
  [[nodiscard]] std::size_t queued(JobKind kind) const;
  [[nodiscard]] std::size_t running(JobKind kind) const;

 private:
  struct Entry {
    RecordPtr record;
    std::vector<std::weak_ptr<Watch>> watches;
  };
  struct RunsBefore {
    bool operator()(const RecordPtr& a, const RecordPtr& b) const {
      return a->priority != b->priority ? a->priority > b->priority : a->sequence < b->sequence;
    }
  };
  struct Jobs {
    std::set<RecordPtr, RunsBefore> queued;
    std::size_t running = 0;
  };

  void replace(Entry& entry, RecordPtr record);

  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  std::map<JobKind, Jobs> kinds_{{JobKind::file, {}}, {JobKind::live, {}}};
};

}  // namespace stretchd::service

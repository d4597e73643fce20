#pragma once

#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>

#include "service/store/job_record.hpp"

namespace stretchd::service::jobs {

using JobRecordPtr = std::shared_ptr<const store::JobRecord>;

/// After this many postponements a job lets all others go first, in case it alone is too large for the machine.
inline constexpr int kPostponementsBeforeYielding = 3;

/// The queued jobs, in the order in which they start: the highest priority first, then the oldest. Each output has one
/// writer at a time, so a job is ready only when nothing is writing its outputs and no job before it names them.
class WaitingJobs {
 public:
  void add(const JobRecordPtr& job);
  void remove(const JobRecordPtr& job);

  /// Marks `outputs` as being written by `writer`, which is a job's id or another name.
  void hold(std::span<const store::OutputKey> outputs, const std::string& writer);
  void release(std::span<const store::OutputKey> outputs, const std::string& writer);
  /// Empty if nothing is writing `output`.
  [[nodiscard]] std::string writer_of(store::OutputKey output) const;

  /// The writer or the queued job that `job` waits for. Empty if it is ready.
  [[nodiscard]] std::string blocker_of(const JobRecordPtr& job) const;
  /// The first ready job. Null if there is none.
  [[nodiscard]] JobRecordPtr next(store::JobKind kind) const;
  [[nodiscard]] std::size_t ready(store::JobKind kind) const { return ready_.at(kind).size(); }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  struct RunsBefore {
    bool operator()(const JobRecordPtr& a, const JobRecordPtr& b) const;
  };
  using Jobs = std::set<JobRecordPtr, RunsBefore>;
  /// Who writes one output, and who waits to.
  struct Line {
    std::multiset<std::string> writers;
    Jobs jobs;
  };

  void update_readiness(const JobRecordPtr& job);
  void update_line(store::OutputKey output);

  std::map<store::OutputKey, Line> lines_;
  std::map<store::JobKind, Jobs> ready_{{store::JobKind::file, {}}, {store::JobKind::live, {}}};
  std::size_t size_ = 0;
};

}  // namespace stretchd::service::jobs

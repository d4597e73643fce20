#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "service/jobs/active_jobs.hpp"
#include "service/jobs/chunked_job.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service {

/// One task of a job, handed to a worker. Its holder must `settle` it.
struct Lease {
  RecordPtr record;
  std::stop_token stop;
  std::string run_id;
  std::string step;                   ///< For Task::step.
  std::optional<std::size_t> number;  ///< The step's, in a CutJob.
  bool is_part = false;
};

/// The run id of the join in a job's latest attempt.
[[nodiscard]] std::string join_run_id(const Record& record);

/// What ends an attempt at a job.
struct Ending {
  Outcome outcome;
  std::optional<pipeline::Setback> setback;
};

/// The jobs that are running, and the tasks of each. Any thread may call it, and no call waits for a disk.
class Runs {
 public:
  /// Progress is posted on `board`.
  explicit Runs(Board& board) : board_(board) {}

  /// Adds a job, with its first task running.
  [[nodiscard]] std::stop_token begin(const Record& record);
  /// Starts a step of a job that was cut, unless none is ready or the `queued` job, if any, comes before them all.
  /// The highest priority comes first, then the job with the fewest running tasks, then the oldest.
  [[nodiscard]] std::optional<Lease> take_step(const Record* queued);

  [[nodiscard]] std::size_t ready_steps() const;
  [[nodiscard]] std::size_t running_tasks(JobKind kind) const;
  /// Waits up to `time` for `condition`, which is given the number of ready steps. It is asked again after `wake`.
  bool await(std::chrono::milliseconds time, const std::stop_token& stop,
             const std::function<bool(std::size_t)>& condition) const;
  void wake() const;

  // For the holder of a lease.
  void note_progress(const Lease& lease, const pipeline::Progress& progress);
  void adopt(const Lease& lease, pipeline::Cut cut);
  /// Returns what is wrong if the part does not fit its neighbours.
  [[nodiscard]] std::optional<pipeline::Setback> finish_part(const Lease& lease, pipeline::PartFile file);
  /// Returns how often the part has now lost its worker.
  [[nodiscard]] int count_fault(const Lease& lease);
  void put_back(const Lease& lease);
  /// Ends the task. An `ending` stops the job's other tasks. The last of them gets the first ending back, and its
  /// holder must then conclude the attempt.
  [[nodiscard]] std::optional<Ending> release(const Lease& lease, std::optional<Ending> ending);

  enum class Stopping {
    not_running,
    under_way,
    done,  ///< It had no task running, so the caller must conclude the attempt.
  };
  Stopping cancel(const std::string& id);
  /// Stops every job, and returns those for which that is `done`.
  [[nodiscard]] std::vector<std::string> interrupt();
  [[nodiscard]] bool canceled(const std::string& id) const;
  /// For an attempt that is concluded. Returns whether the job was canceled.
  bool erase(const std::string& id);

 private:
  struct Run {
    int priority = 0;
    std::int64_t sequence = 0;
    JobKind kind = JobKind::file;
    int tasks = 1;
    std::stop_source stop;
    bool canceled = false;
    std::optional<CutJob> cut;
    std::optional<Ending> ending;

    [[nodiscard]] std::size_t ready() const { return cut && !stop.stop_requested() ? cut->ready() : 0; }
  };

  [[nodiscard]] std::size_t count_ready() const;
  CutJob& cut_of(const Lease& lease) { return runs_.at(lease.record->id).cut.value(); }

  Board& board_;
  mutable std::mutex mutex_;
  mutable std::condition_variable_any changed_;
  std::map<std::string, Run> runs_;
};

}  // namespace stretchd::service

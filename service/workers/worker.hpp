#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "config/job.hpp"
#include "config/limits.hpp"
#include "pipeline/core/run_options.hpp"

namespace stretchd::service::workers {

inline constexpr ErrorKind kWorkerCrashed{"worker_crashed", "The worker crashed", 500, false};
inline constexpr ErrorKind kWorkerStalled{"worker_stalled", "The job made no progress", 500, false, true};

/// One attempt at one step of a job.
struct Task {
  std::string run_id;    ///< Letters, digits and dashes. No other task has it, even after a restart.
  std::string document;  ///< The job document, as JSON.
  int threads = 1;
  bool restarted = false;  ///< It is not the first attempt.
  std::string job_id;
  std::string step;  ///< The step to run, encoded by steps.hpp and opaque to a Worker. Empty runs the job whole.
  /// The coordinator's limit on the length of an output. The worker's own applies too.
  double max_duration_seconds = config::kDefaultMaxDurationSeconds;
};

/// Called on the thread that runs the task.
struct TaskEvents {
  std::function<void(const pipeline::Progress&)> on_progress;
  /// Called when the outputs are complete under their temporary names. They are committed only if this returns true.
  /// `commit_record` is for `recover_commit`.
  std::function<bool(const std::string& commit_record)> on_finishing;
};

struct Outcome {
  enum class Kind {
    succeeded,
    failed,       ///< The job itself failed, and a retry would fail too.
    stopped,      ///< It was canceled, or the daemon is stopping.
    lost,         ///< The worker crashed, stalled or outgrew its memory.
    not_started,  ///< No process could be started for it.
    postponed,    ///< The machine ran short of descriptors, threads or the like while it ran.
  };
  Kind kind = Kind::stopped;
  pipeline::Report report;  ///< If it succeeded.
  std::string problem;      ///< The problem document, unless it succeeded or was stopped.
  std::string result;       ///< Set instead of `report` by a step that does not end the job; see steps.hpp.

  /// Whether the machine is at fault and not the job, which must run again at no cost.
  [[nodiscard]] bool blames_machine() const { return kind == Kind::not_started || kind == Kind::postponed; }

  [[nodiscard]] static Outcome of(Kind kind, const Error& error);
};

/// Runs tasks one at a time, in a local process or on another machine. One thread must make every call.
class Worker {
 public:
  virtual ~Worker() = default;

  /// Prepares, so that the next task can start at once. Called between tasks, and periodically while idle. Throws
  /// Error if the worker could not run a task now.
  virtual void prepare(const std::stop_token& stop) = 0;

  /// Returns within a second of `stop`, unless files are already being renamed, or live outputs are being closed.
  /// After it returns, the task starts nothing more.
  virtual Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) = 0;
};

/// Calls `prepare`, and returns why it failed. Empty if it did not.
[[nodiscard]] std::string try_to_prepare(Worker& worker, const std::stop_token& stop);

}  // namespace stretchd::service::workers

#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "pipeline/run.hpp"

namespace stretchd::service::workers {

inline constexpr ErrorKind kWorkerCrashed{"worker_crashed", "The worker crashed", 500, false};
inline constexpr ErrorKind kWorkerStalled{"worker_stalled", "The job made no progress", 500, false};

/// One attempt at one step of a job.
struct Task {
  std::string run_id;    ///< Letters, digits and dashes. No other task has it, even after a restart.
  std::string document;  ///< The job document, as JSON.
  int threads = 1;
  bool restarted = false;  ///< It is not the first attempt.
  std::string job_id;
  std::string step;  ///< Which step, for the code that runs it and nothing between. Empty runs the job whole.
};

/// Called on the thread that runs the task.
struct TaskEvents {
  std::function<void(const pipeline::Progress&)> on_progress;
  /// The outputs are whole, and take their names only if this returns true. `commit_record` is for `recover_commit`.
  std::function<bool(const std::string& commit_record)> on_finishing;
};

struct Outcome {
  enum class Kind {
    succeeded,
    failed,   ///< It would fail again.
    stopped,  ///< As asked, or along with the daemon.
    lost,     ///< The worker crashed, stalled or outgrew its memory.
  };
  Kind kind = Kind::stopped;
  pipeline::Report report;  ///< If it succeeded.
  std::string problem;      ///< The problem document, if it failed or was lost.
  std::string result;       ///< In place of `report`, from a step that does not end the job. As opaque as Task::step.

  [[nodiscard]] static Outcome of(Kind kind, const Error& error);
};

/// Runs tasks one at a time, wherever it likes. One thread makes every call.
class Worker {
 public:
  virtual ~Worker() = default;

  /// Gets ready, so that the next task starts at once. Called between tasks, and now and then while idle.
  virtual void prepare() = 0;

  /// Returns within a second of `stop`, unless the outputs are already taking their names, or are live and being
  /// closed. Once it has returned, nothing of the task goes on.
  virtual Outcome run(const Task& task, const TaskEvents& events, std::stop_token stop) = 0;
};

}  // namespace stretchd::service::workers

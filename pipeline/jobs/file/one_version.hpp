#pragma once

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/storage/input_watch.hpp"

/// Makes sure that the outputs of an unchunked job come from one version of its input.
namespace stretchd::pipeline::jobs::file {

/// Whether `job` can start over. It cannot if it reads or writes a pipe or a stream.
[[nodiscard]] bool can_restart(const config::Job& job, const Access& access);

/// Call this just before committing. Throws kInputChanged if the input has changed during this attempt. Later changes
/// do not count.
void confirm_input_version(const config::Job& job, const Access& access);

/// Returns when `job`, which has failed with `error` after so many `restarts`, should start over: its input changed,
/// and has now been left alone for a second. Otherwise it throws `error`, or kInputChanged.
void await_restart(const config::Job& job, const RunOptions& options, const storage::InputWatch& watch,
                   const Error& error, int restarts);

/// Returns what `attempt` does, and calls it again if the job's input changes under it.
template <class Attempt>
auto on_one_input_version(const config::Job& job, const RunOptions& options, const Attempt& attempt) {
  for (int restarts = 0;; ++restarts) {
    storage::InputWatch watch(options.access);
    try {
      return attempt();
    } catch (const Error& error) {
      await_restart(job, options, watch, error, restarts);
    }
  }
}

}  // namespace stretchd::pipeline::jobs::file

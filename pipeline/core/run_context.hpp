#pragma once

#include <functional>
#include <stop_token>

#include "pipeline/core/core_budget.hpp"
#include "pipeline/core/progress_meter.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::inline core {

/// What all stages of one run share: its options, stop token, cores, progress and warnings.
struct RunContext {
  struct Setup {
    std::stop_token stop;  ///< A stop requested here stops the run too.
    int cores = 0;         ///< 0 means `cores_for(options)`.
    bool live = false;
    std::size_t outputs = 1;  ///< How many outputs report their frames to `progress`.
    std::function<void(const Progress&)> on_progress;
  };

  /// `run_options` must outlive the context.
  RunContext(const RunOptions& run_options, Setup setup);

  const RunOptions& options;
  std::stop_source stop_source;  ///< Lets a stage that fails stop the others, without touching the caller's token.
  const std::stop_token stop = stop_source.get_token();
  CoreBudget budget;
  ProgressMeter progress;
  Warnings warnings;
  const bool live;  ///< The output is watched in real time, so no stage may hold frames back.

 private:
  std::stop_callback<std::function<void()>> forward_stop_;
};

/// The number of cores that a run with `options` may keep busy.
[[nodiscard]] int cores_for(const RunOptions& options);

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <stop_token>

#include "pipeline/core/core_budget.hpp"
#include "pipeline/core/progress_meter.hpp"
#include "pipeline/core/warnings.hpp"
#include "pipeline/jobs/run.hpp"

namespace stretchd::pipeline {

/// What all stages of one run share.
struct RunContext {
  const RunOptions& options;
  std::stop_token stop;  ///< Requested by the caller's own token, and when any stage fails.
  CoreBudget budget;
  ProgressMeter progress;
  Warnings warnings;
  bool live = false;  ///< Someone is waiting for each frame, so no stage may hold any back.
};

}  // namespace stretchd::pipeline

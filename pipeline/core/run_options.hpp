#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>

#include "config/limits.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/core/report.hpp"

namespace stretchd::pipeline::inline core {

/// The settings of a run that come from its caller rather than from the job document.
struct RunOptions {
  Access access;
  /// Goes into the outputs' temporary names, so that the caller can find what a killed run left. Random if empty.
  std::string run_id;
  int threads = 0;                         ///< The cores that this job may use; 0 means all that the process may.
  std::int64_t max_pixels = 16384 * 8192;  ///< The limit for one input or output frame, checked before it is allocated.
  double max_duration_seconds = config::kDefaultMaxDurationSeconds;  ///< The longest output of a file job.
  std::string vulkan_device;  ///< An index or part of a name; empty picks the best.
  std::stop_token stop;       ///< Ends the run within a second, with kCanceled.
  /// Called a few times a second for as long as work advances, from one thread at a time.
  std::function<void(const Progress&)> on_progress;
  /// Called when every output is complete on disk, just before they are renamed to their final names.
  std::function<void(const Report&)> on_finishing;
  /// Whether this job has run before. A live job then keeps its existing files, and writes new ones beside them.
  bool restarted = false;
};

}  // namespace stretchd::pipeline::inline core

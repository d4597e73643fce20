#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/core/report.hpp"

namespace stretchd::pipeline::inline core {

/// What the caller decides about a run, as opposed to what the job document does.
struct RunOptions {
  Access access;
  /// Goes into the outputs' temporary names, so that the caller can find what a killed run left. Random if empty.
  std::string run_id;
  int threads = 0;                         ///< The cores that this job may use; 0 means all that the process may.
  std::int64_t max_pixels = 16384 * 8192;  ///< Of one picture, in or out; checked before it is allocated.
  std::string vulkan_device;               ///< An index or part of a name; empty picks the best.
  std::stop_token stop;                    ///< Ends the run within a second, with kCanceled.
  /// Called a few times a second for as long as work advances, from one thread at a time.
  std::function<void(const Progress&)> on_progress;
  /// Called once every output is whole on disk, just before they take their names.
  std::function<void(const Report&)> on_finishing;
  /// This job has run before. A live one then keeps the files that it finds, and writes beside them.
  bool restarted = false;
};

}  // namespace stretchd::pipeline::inline core

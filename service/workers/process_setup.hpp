#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::service::sandbox {
class Broker;
}

namespace stretchd::service::workers {

/// The settings of a worker process, which are fixed when it starts.
struct ProcessSetup {
  pipeline::Access access;
  std::int64_t memory_bytes = 0;  ///< 0 for no limit.
  std::int64_t max_pixels = 0;
  std::string vulkan_device;
  double max_duration_seconds = 0;
  config::SandboxMode sandbox = config::SandboxMode::automatic;
  bool media_is_mount_point = false;  ///< It was one when the daemon started.
  bool live = false;                  ///< Its tasks are live jobs.
  bool previews = false;              ///< It runs plans and previews instead of tasks.

  /// The command-line arguments for `stretchd __worker`. Unlike JSON, they can hold paths that are not UTF-8.
  [[nodiscard]] std::vector<std::string> to_arguments() const;
  [[nodiscard]] static ProcessSetup from_arguments(const std::vector<std::string>& arguments);
};

/// All that it takes to start a worker process.
struct ProcessOptions {
  ProcessSetup setup;
  int lock_descriptor = -1;  ///< See store::DataFolder::worker_lock.
  sandbox::Broker* broker = nullptr;
};

}  // namespace stretchd::service::workers

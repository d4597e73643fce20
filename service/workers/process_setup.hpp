#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "pipeline/io/access.hpp"

namespace stretchd::service::workers {

/// What holds for all of a worker process's tasks.
struct ProcessSetup {
  pipeline::Access access;
  std::int64_t memory_bytes = 0;  ///< 0 for no limit.
  std::int64_t max_pixels = 0;
  std::string vulkan_device;
  bool live = false;      ///< Its tasks are live jobs.
  bool previews = false;  ///< It runs no tasks, and answers plans and previews.

  /// As arguments of `stretchd __worker`, which unlike JSON can hold any path.
  [[nodiscard]] std::vector<std::string> to_arguments() const;
  [[nodiscard]] static ProcessSetup from_arguments(const std::vector<std::string>& arguments);
};

}  // namespace stretchd::service::workers

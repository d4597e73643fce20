#pragma once

#include <string>
#include <vector>

#include "pipeline/core/access.hpp"
#include "service/sandbox/landlock.hpp"

/// What a confined worker may still open.
namespace stretchd::service::sandbox {

struct Grant {
  std::string path;
  LandlockRules::Rights rights = LandlockRules::Rights::read;
};

/// The system's libraries and settings, the GPU devices and the media folder. Some of the paths may not exist.
[[nodiscard]] std::vector<Grant> grants_for(const pipeline::Access& access);

/// The device files of this machine's GPUs, sorted.
[[nodiscard]] std::vector<std::string> gpu_devices();

/// The folders that a virtual machine shares with its host and that are mounted beneath `folder`, such as Docker
/// Desktop's bind mounts. A Landlock rule may have no effect on them.
[[nodiscard]] std::vector<std::string> shared_folders_in(const std::string& folder);

/// Whether a sanitizer is linked in. It reserves terabytes of address space, and runs a symbolizer to report.
[[nodiscard]] bool sanitized();

}  // namespace stretchd::service::sandbox

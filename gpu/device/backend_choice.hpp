#pragma once

#include <memory>
#include <string>

#include "gpu/core/backend.hpp"
#include "gpu/device/device.hpp"

namespace stretchd::gpu {

struct ChosenBackend {
  std::shared_ptr<Backend> backend;
  std::string why_cpu;
};

/// Opens what `options` asks for. Under BackendChoice::automatic no driver is loaded unless the machine shows a GPU
/// or the user has named a device or driver, and the verdict for those options is kept until the process ends.
[[nodiscard]] ChosenBackend choose_backend(const DeviceOptions& options);

}  // namespace stretchd::gpu

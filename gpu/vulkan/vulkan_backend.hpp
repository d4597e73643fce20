#pragma once

#include <array>
#include <memory>
#include <vector>

#include "gpu/core/backend.hpp"
#include "gpu/core/status.hpp"
#include "gpu/core/vulkan_device.hpp"

/// All that the rest of the library sees of Vulkan. Both functions throw DeviceError, with the reason, where Vulkan
/// cannot be used; in a build without Vulkan they always do.
namespace stretchd::gpu::vulkan {

/// The environment variables that tell the loader which drivers to use.
inline constexpr std::array kDriverVariables{"VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES", "VK_ICD_FILENAMES"};

inline constexpr Status kNoVulkan{HResult::not_available, "no_vulkan", "Vulkan is not available."};

/// Never empty.
[[nodiscard]] std::vector<VulkanDevice> list_devices();

/// Keeps the default pool in the memory of the device that pick_vulkan_device() gives for `wanted`. Calls return
/// before their work is done.
[[nodiscard]] std::shared_ptr<Backend> make_backend(std::string_view wanted, const ValidationHandler& on_message);

}  // namespace stretchd::gpu::vulkan

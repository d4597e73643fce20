#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

namespace stretchd::gpu {

/// From the most to the least preferred.
enum class VulkanDeviceType : std::uint8_t { discrete, integrated, virtualized, other, software };

/// "discrete", "integrated", "virtual", "other" or "software".
[[nodiscard]] std::string_view vulkan_device_type_name(VulkanDeviceType type);

struct VulkanDevice {
  int index = 0;
  std::string name;
  VulkanDeviceType type = VulkanDeviceType::other;
  std::string problem;  ///< Why it cannot be used; empty if it can.
};

/// The most preferred usable device that `wanted` names. One or two digits are an index; anything else is part of a
/// name, in any letter case, so the empty string names all. Throws DeviceError, listing the devices, if there is none.
[[nodiscard]] VulkanDevice pick_vulkan_device(std::span<const VulkanDevice> devices, std::string_view wanted);

/// Takes each warning and error of the Khronos validation layer, on any thread. Must not throw.
using ValidationHandler = std::function<void(std::string_view message)>;

}  // namespace stretchd::gpu

#include "gpu/core/vulkan_device.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include "gpu/core/status.hpp"

namespace stretchd::gpu {
namespace {

constexpr Status kNoSuchDevice{HResult::not_available, "vulkan_device", "No usable Vulkan device matches."};

bool names(std::string_view wanted, const VulkanDevice& device) {
  if (wanted.empty()) return true;
  if (wanted.size() <= 2 && wanted.find_first_not_of("0123456789") == std::string_view::npos) {
    return std::stoi(std::string(wanted)) == device.index;
  }
  const auto same_letter = [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); };
  const std::string& name = device.name;
  return std::search(name.begin(), name.end(), wanted.begin(), wanted.end(), same_letter) != name.end();
}

}  // namespace

std::string_view vulkan_device_type_name(VulkanDeviceType type) {
  constexpr std::array kNames{"discrete", "integrated", "virtual", "other", "software"};
  return kNames.at(static_cast<std::size_t>(type));
}

VulkanDevice pick_vulkan_device(std::span<const VulkanDevice> devices, std::string_view wanted) {
  const VulkanDevice* best = nullptr;
  for (const VulkanDevice& device : devices) {
    if (device.problem.empty() && names(wanted, device) && (best == nullptr || device.type < best->type))
      best = &device;
  }
  if (best != nullptr) return *best;

  std::string message = "There is no usable Vulkan device";
  if (!wanted.empty()) message.append(" \"").append(wanted).append("\"");
  const char* separator = ". Found ";
  for (const VulkanDevice& device : devices) {
    message.append(separator).append(std::to_string(device.index)).append(": ").append(device.name);
    if (!device.problem.empty()) message.append(", which ").append(device.problem);
    separator = "; ";
  }
  throw DeviceError(kNoSuchDevice, message + ".");
}

}  // namespace stretchd::gpu

#pragma once

#include <memory>
#include <vector>

#include "gpu/core/vulkan_device.hpp"
#include "gpu/vulkan/api.hpp"

namespace stretchd::gpu::vulkan {

/// The installed drivers and their devices.
class Instance {
 public:
  /// With a handler, every call goes through the validation layer, synchronisation checks included. Throws
  /// DeviceError if there is no loader, no device, or no such layer.
  explicit Instance(ValidationHandler on_message = {});
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  /// The process's one instance without validation, which is made on first use and then kept, because some drivers fail
  /// after a number of instances have come and gone. Only a change to kDriverVariables makes another. Thread-safe.
  /// Throws as the constructor does.
  [[nodiscard]] static std::shared_ptr<const Instance> shared();

  [[nodiscard]] const InstanceFunctions& vk() const { return vk_; }
  [[nodiscard]] std::vector<VulkanDevice> devices() const;
  [[nodiscard]] VkPhysicalDevice physical_device(int index) const { return physical_devices_.at(index); }
  [[nodiscard]] std::vector<VkQueueFamilyProperties> queue_families(VkPhysicalDevice device) const;

 private:
  void find_devices();
  void destroy();

  ValidationHandler on_message_;
  VkInstance instance_ = VK_NULL_HANDLE;
  InstanceFunctions vk_;
  VkDebugUtilsMessengerEXT messenger_ = VK_NULL_HANDLE;
  std::vector<VkPhysicalDevice> physical_devices_;
};

}  // namespace stretchd::gpu::vulkan

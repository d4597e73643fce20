#pragma once

#define VK_NO_PROTOTYPES
#include <vulkan/vulkan_core.h>

#include <utility>

#include "gpu/core/status.hpp"

/// Vulkan's C interface, loaded at run time.
namespace stretchd::gpu::vulkan {

// clang-format off
#define STRETCHD_INSTANCE_FUNCTIONS(F) \
  F(vkCreateDebugUtilsMessengerEXT) F(vkCreateDevice) F(vkDestroyDebugUtilsMessengerEXT) F(vkDestroyInstance) \
  F(vkEnumeratePhysicalDevices) F(vkGetDeviceProcAddr) F(vkGetPhysicalDeviceMemoryProperties) \
  F(vkGetPhysicalDeviceProperties) F(vkGetPhysicalDeviceProperties2) F(vkGetPhysicalDeviceQueueFamilyProperties)

#define STRETCHD_DEVICE_FUNCTIONS(F) \
  F(vkAllocateCommandBuffers) F(vkAllocateDescriptorSets) F(vkAllocateMemory) F(vkBeginCommandBuffer) \
  F(vkBindBufferMemory) F(vkCmdBindDescriptorSets) F(vkCmdBindPipeline) F(vkCmdCopyBuffer) F(vkCmdDispatch) \
  F(vkCmdFillBuffer) F(vkCmdPipelineBarrier) F(vkCmdPushConstants) F(vkCreateBuffer) F(vkCreateCommandPool) \
  F(vkCreateComputePipelines) F(vkCreateDescriptorPool) F(vkCreateDescriptorSetLayout) F(vkCreatePipelineLayout) \
  F(vkCreateSemaphore) F(vkCreateShaderModule) F(vkDestroyBuffer) F(vkDestroyCommandPool) F(vkDestroyDescriptorPool) \
  F(vkDestroyDescriptorSetLayout) F(vkDestroyDevice) F(vkDestroyPipeline) F(vkDestroyPipelineLayout) \
  F(vkDestroySemaphore) F(vkDestroyShaderModule) F(vkDeviceWaitIdle) F(vkEndCommandBuffer) \
  F(vkFlushMappedMemoryRanges) F(vkFreeMemory) F(vkGetBufferMemoryRequirements) F(vkGetDeviceQueue) \
  F(vkGetSemaphoreCounterValue) F(vkInvalidateMappedMemoryRanges) F(vkMapMemory) F(vkQueueSubmit) \
  F(vkUpdateDescriptorSets) F(vkWaitSemaphores)
// clang-format on

#define STRETCHD_DECLARE(name) PFN_##name name = nullptr;
struct InstanceFunctions {
  STRETCHD_INSTANCE_FUNCTIONS(STRETCHD_DECLARE)
};
struct DeviceFunctions {
  STRETCHD_DEVICE_FUNCTIONS(STRETCHD_DECLARE)
};
#undef STRETCHD_DECLARE

inline constexpr Status kDeviceLost{HResult::device_lost, "device_lost", "The Vulkan device was lost."};
inline constexpr Status kOutOfVideoMemory{HResult::out_of_video_memory, "out_of_video_memory",
                                          "The Vulkan device has run out of memory."};
inline constexpr Status kTooLarge{HResult::out_of_video_memory, "surface_too_large",
                                  "The picture is larger than the Vulkan device can address."};

/// The loader's entry point. The loader is opened once and stays. Throws DeviceError if there is none.
[[nodiscard]] PFN_vkGetInstanceProcAddr loader();
[[nodiscard]] InstanceFunctions load_functions(VkInstance instance);
[[nodiscard]] DeviceFunctions load_functions(const InstanceFunctions& instance, VkDevice device);

/// Throws DeviceError or std::bad_alloc for a failure.
void check(VkResult result);

/// Owns one object of a VkDevice, which must outlive it. Move-only.
template <class Handle>
class Owned {
 public:
  using Destroy = void(VKAPI_PTR*)(VkDevice, Handle, const VkAllocationCallbacks*);

  Owned() = default;
  Owned(VkDevice device, Handle handle, Destroy destroy) : device_(device), handle_(handle), destroy_(destroy) {}
  Owned(Owned&& other) noexcept { *this = std::move(other); }
  Owned& operator=(Owned&& other) noexcept {
    std::swap(device_, other.device_);
    std::swap(handle_, other.handle_);
    std::swap(destroy_, other.destroy_);
    return *this;
  }
  ~Owned() {
    if (destroy_ != nullptr) destroy_(device_, handle_, nullptr);
  }

  [[nodiscard]] const Handle& get() const { return handle_; }

 private:
  VkDevice device_ = VK_NULL_HANDLE;
  Handle handle_ = VK_NULL_HANDLE;
  Destroy destroy_ = nullptr;
};

}  // namespace stretchd::gpu::vulkan

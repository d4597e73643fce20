#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "gpu/vulkan/instance.hpp"

namespace stretchd::gpu::vulkan {

/// The three kinds of work that overlap. Each has a queue of its own where the device has enough.
enum class Lane : std::uint8_t { upload, compute, download };
inline constexpr std::size_t kLanes = 3;

struct Queue {
  std::uint32_t family = 0;
  std::uint32_t index = 0;
};

/// One open device and what was queried of it. Outlives everything made from it.
class Context {
 public:
  Context(std::string_view wanted, const ValidationHandler& on_message);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  [[nodiscard]] const DeviceFunctions& vk() const { return vk_; }
  [[nodiscard]] VkDevice device() const { return device_.get(); }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const VkPhysicalDeviceLimits& limits() const { return limits_; }
  [[nodiscard]] VkDeviceSize max_allocation_bytes() const { return max_allocation_bytes_; }
  [[nodiscard]] const VkPhysicalDeviceMemoryProperties& memory() const { return memory_; }
  [[nodiscard]] Queue queue(Lane lane) const { return queues_[static_cast<std::size_t>(lane)]; }
  /// Those of the lanes' queues, each once.
  [[nodiscard]] const std::vector<std::uint32_t>& families() const { return families_; }
  /// Every descriptor set is one storage buffer, so that it can be made once, with that buffer.
  [[nodiscard]] const VkDescriptorSetLayout& set_layout() const { return set_layout_.get(); }

  /// Calls a vkCreate function, and owns the result.
  template <class Info, class Handle>
  [[nodiscard]] Owned<Handle> create(VkResult(VKAPI_PTR* make)(VkDevice, const Info*, const VkAllocationCallbacks*,
                                                               Handle*),
                                     typename Owned<Handle>::Destroy destroy, const Info& info) const {
    Handle handle = VK_NULL_HANDLE;
    check(make(device(), &info, nullptr, &handle));
    return {device(), handle, destroy};
  }

 private:
  struct DestroyDevice {
    PFN_vkDestroyDevice destroy;
    void operator()(VkDevice device) const { destroy(device, nullptr); }
  };

  void query(VkPhysicalDevice physical);
  void open(VkPhysicalDevice physical);

  std::shared_ptr<const Instance> instance_;  ///< Validation needs one of its own, which reports to its handler.
  std::string name_;
  VkPhysicalDeviceLimits limits_{};
  VkDeviceSize max_allocation_bytes_ = 0;
  VkPhysicalDeviceMemoryProperties memory_{};
  std::array<Queue, kLanes> queues_{};
  std::vector<std::uint32_t> families_;
  DeviceFunctions vk_;
  std::unique_ptr<VkDevice_T, DestroyDevice> device_;
  Owned<VkDescriptorSetLayout> set_layout_;
};

}  // namespace stretchd::gpu::vulkan

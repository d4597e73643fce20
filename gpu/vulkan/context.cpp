#include "gpu/vulkan/context.hpp"

#include <algorithm>
#include <optional>
#include <span>

namespace stretchd::gpu::vulkan {
namespace {

using Families = std::span<const VkQueueFamilyProperties>;

std::optional<std::uint32_t> find_family(Families families, VkQueueFlags with, VkQueueFlags without) {
  for (std::uint32_t i = 0; i < families.size(); ++i) {
    if ((families[i].queueFlags & (with | without)) == with) return i;
  }
  return std::nullopt;
}

/// A family that can only transfer is a card's copy engine. Compute stays off the queue that draws the desktop.
std::array<Queue, kLanes> choose_queues(Families families) {
  const std::uint32_t compute = find_family(families, VK_QUEUE_COMPUTE_BIT, VK_QUEUE_GRAPHICS_BIT)
                                    .value_or(find_family(families, VK_QUEUE_COMPUTE_BIT, 0).value());
  const VkQueueFlags engines =
      ~VkQueueFlags{VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT | VK_QUEUE_PROTECTED_BIT};
  const std::uint32_t transfer = find_family(families, VK_QUEUE_TRANSFER_BIT, engines).value_or(compute);
  const std::uint32_t first = transfer == compute ? 1 : 0;
  const std::uint32_t last = families[transfer].queueCount - 1;
  return {Queue{transfer, std::min(first, last)}, Queue{compute, 0}, Queue{transfer, std::min(first + 1, last)}};
}

}  // namespace

Context::Context(std::string_view wanted, const ValidationHandler& on_message)
    : instance_(on_message ? std::make_shared<const Instance>(on_message) : Instance::shared()) {
  const VulkanDevice chosen = pick_vulkan_device(instance_->devices(), wanted);
  name_ = chosen.name;
  query(instance_->physical_device(chosen.index));
  open(instance_->physical_device(chosen.index));

  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  set_layout_ =
      create(vk_.vkCreateDescriptorSetLayout, vk_.vkDestroyDescriptorSetLayout,
             {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .bindingCount = 1, .pBindings = &binding});
}

void Context::query(VkPhysicalDevice physical) {
  VkPhysicalDeviceMaintenance3Properties allocation{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES};
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &allocation};
  instance_->vk().vkGetPhysicalDeviceProperties2(physical, &properties);
  limits_ = properties.properties.limits;
  max_allocation_bytes_ = allocation.maxMemoryAllocationSize;
  instance_->vk().vkGetPhysicalDeviceMemoryProperties(physical, &memory_);
  queues_ = choose_queues(instance_->queue_families(physical));
}

void Context::open(VkPhysicalDevice physical) {
  static constexpr std::array<float, kLanes> kPriorities{0.5F, 0.5F, 0.5F};
  std::vector<VkDeviceQueueCreateInfo> queues;
  for (const Queue& queue : queues_) {
    const auto place = static_cast<std::size_t>(std::ranges::find(families_, queue.family) - families_.begin());
    if (place == families_.size()) {
      families_.push_back(queue.family);
      queues.push_back({.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                        .queueFamilyIndex = queue.family,
                        .pQueuePriorities = kPriorities.data()});
    }
    queues[place].queueCount = std::max(queues[place].queueCount, queue.index + 1);
  }
  const VkPhysicalDeviceTimelineSemaphoreFeatures features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, .timelineSemaphore = VK_TRUE};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &features,
                                .queueCreateInfoCount = static_cast<std::uint32_t>(queues.size()),
                                .pQueueCreateInfos = queues.data()};
  VkDevice device = VK_NULL_HANDLE;
  check(instance_->vk().vkCreateDevice(physical, &info, nullptr, &device));
  vk_ = load_functions(instance_->vk(), device);
  device_ = {device, DestroyDevice{vk_.vkDestroyDevice}};
}

}  // namespace stretchd::gpu::vulkan

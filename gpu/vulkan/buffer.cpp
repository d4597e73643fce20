#include "gpu/vulkan/buffer.hpp"

#include <algorithm>

namespace stretchd::gpu::vulkan {

Buffer::Buffer(const Context& context, Allocator& allocator, MemoryUse use, VkDeviceSize bytes,
               std::span<const Window> windows)
    : bytes_(bytes) {
  const auto too_wide = [&](const Window& window) { return window.bytes > context.limits().maxStorageBufferRange; };
  if (bytes > context.max_allocation_bytes() || std::ranges::any_of(windows, too_wide)) throw DeviceError(kTooLarge);

  const DeviceFunctions& vk = context.vk();
  VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                          .size = bytes,
                          .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
  if (!windows.empty()) info.usage |= VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
  if (context.families().size() > 1) {
    info.sharingMode = VK_SHARING_MODE_CONCURRENT;
    info.queueFamilyIndexCount = static_cast<std::uint32_t>(context.families().size());
    info.pQueueFamilyIndices = context.families().data();
  }
  buffer_ = context.create(vk.vkCreateBuffer, vk.vkDestroyBuffer, info);
  VkMemoryRequirements needs{};
  vk.vkGetBufferMemoryRequirements(context.device(), handle(), &needs);
  memory_ = allocator.allocate(needs, use);
  memory_->bind(handle());
  if (!windows.empty()) describe(context, windows);
}

void Buffer::describe(const Context& context, std::span<const Window> windows) {
  const DeviceFunctions& vk = context.vk();
  const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, static_cast<std::uint32_t>(windows.size())};
  pool_ = context.create(vk.vkCreateDescriptorPool, vk.vkDestroyDescriptorPool,
                         {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                          .maxSets = size.descriptorCount,
                          .poolSizeCount = 1,
                          .pPoolSizes = &size});
  for (const Window& window : windows) {
    const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool_.get(), 1,
                                           &context.set_layout()};
    check(vk.vkAllocateDescriptorSets(context.device(), &info, &descriptors_.emplace_back()));
    const VkDescriptorBufferInfo range{handle(), window.offset, window.bytes};
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = descriptors_.back(),
                                     .descriptorCount = 1,
                                     .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                     .pBufferInfo = &range};
    vk.vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
  }
}

}  // namespace stretchd::gpu::vulkan

#include "gpu/vulkan/memory.hpp"

#include <algorithm>
#include <optional>

#include "gpu/core/aligned_array.hpp"

namespace stretchd::gpu::vulkan {

struct MemoryBlock {
  struct Part {
    VkDeviceSize begin;
    VkDeviceSize end;
  };

  const Context& context;
  std::uint32_t type;
  MemoryUse use;
  VkDeviceSize size;
  Owned<VkDeviceMemory> memory;
  void* mapped = nullptr;
  std::vector<Part> taken;  ///< In order.

  [[nodiscard]] bool coherent() const {
    return (context.memory().memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0;
  }

  /// The offset of the first gap that is large enough.
  [[nodiscard]] std::optional<VkDeviceSize> find_room(VkDeviceSize bytes, VkDeviceSize alignment) const {
    VkDeviceSize offset = 0;
    for (const Part& part : taken) {
      if (offset + bytes <= part.begin) return offset;
      offset = round_up(part.end, alignment);
    }
    return offset + bytes <= size ? std::optional(offset) : std::nullopt;
  }
};

namespace {

constexpr VkDeviceSize kBlockBytes = 32 << 20;

/// Higher is better; negative is unfit. Staging keeps out of device memory, of which the host sees little and reads
/// slowly.
int suitability(VkMemoryPropertyFlags flags, MemoryUse use) {
  constexpr VkMemoryPropertyFlags kOrdinary = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
                                              VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                                              VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
  const bool local = (flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT) != 0;
  const bool visible = (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0;
  const bool cached = (flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) != 0;
  if ((flags & ~kOrdinary) != 0) return -1;
  if (use == MemoryUse::device) return (local ? 2 : 0) + (visible ? 0 : 1);
  if (!visible) return -1;
  return (use == MemoryUse::download && cached ? 2 : 0) + (local ? 0 : 1);
}

std::uint32_t choose_type(const VkPhysicalDeviceMemoryProperties& memory, std::uint32_t allowed, MemoryUse use) {
  std::uint32_t best = 0;
  int best_score = -1;
  for (std::uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    const int score = (allowed >> type & 1U) != 0 ? suitability(memory.memoryTypes[type].propertyFlags, use) : -1;
    if (score > best_score) best = type;
    best_score = std::max(best_score, score);
  }
  if (best_score < 0) throw DeviceError(kOutOfVideoMemory);
  return best;
}

}  // namespace

Allocation::Allocation(std::shared_ptr<MemoryBlock> block, VkDeviceSize offset, VkDeviceSize size)
    : block_(std::move(block)), offset_(offset), size_(size) {
  std::vector<MemoryBlock::Part>& taken = block_->taken;
  taken.insert(std::ranges::lower_bound(taken, offset, {}, &MemoryBlock::Part::begin), {offset, offset + size});
}

Allocation::~Allocation() {
  block_->taken.erase(std::ranges::lower_bound(block_->taken, offset_, {}, &MemoryBlock::Part::begin));
}

void Allocation::bind(VkBuffer buffer) const {
  const Context& context = block_->context;
  check(context.vk().vkBindBufferMemory(context.device(), buffer, block_->memory.get(), offset_));
}

std::uint8_t* Allocation::data() const {
  return block_->mapped != nullptr ? static_cast<std::uint8_t*>(block_->mapped) + offset_ : nullptr;
}

VkMappedMemoryRange Allocation::range() const {
  return {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, block_->memory.get(), offset_, size_};
}

void Allocation::flush() const {
  if (block_->coherent()) return;
  const VkMappedMemoryRange whole = range();
  check(block_->context.vk().vkFlushMappedMemoryRanges(block_->context.device(), 1, &whole));
}

void Allocation::invalidate() const {
  if (block_->coherent()) return;
  const VkMappedMemoryRange whole = range();
  check(block_->context.vk().vkInvalidateMappedMemoryRanges(block_->context.device(), 1, &whole));
}

std::unique_ptr<Allocation> Allocator::allocate(const VkMemoryRequirements& needs, MemoryUse use) {
  const std::uint32_t type = choose_type(context_.memory(), needs.memoryTypeBits, use);
  // In whole atoms, so that flushing or invalidating one allocation never touches its neighbour.
  const VkDeviceSize alignment = std::max(needs.alignment, context_.limits().nonCoherentAtomSize);
  const VkDeviceSize bytes = round_up(needs.size, alignment);

  std::erase_if(blocks_, [](const std::weak_ptr<MemoryBlock>& block) { return block.expired(); });
  for (const std::weak_ptr<MemoryBlock>& candidate : blocks_) {
    std::shared_ptr<MemoryBlock> block = candidate.lock();
    if (block->type != type || block->use != use) continue;
    if (const auto offset = block->find_room(bytes, alignment)) {
      return std::make_unique<Allocation>(std::move(block), *offset, bytes);
    }
  }
  return std::make_unique<Allocation>(add_block(type, use, bytes), 0, bytes);
}

std::shared_ptr<MemoryBlock> Allocator::add_block(std::uint32_t type, MemoryUse use, VkDeviceSize least) {
  const VkPhysicalDeviceMemoryProperties& kinds = context_.memory();
  const VkDeviceSize heap_bytes = kinds.memoryHeaps[kinds.memoryTypes[type].heapIndex].size;
  if (least > heap_bytes || blocks_.size() >= context_.limits().maxMemoryAllocationCount) {
    throw DeviceError(kOutOfVideoMemory);
  }
  const DeviceFunctions& vk = context_.vk();
  VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr,
                            std::max(least, std::min(kBlockBytes, heap_bytes / 8)), type};
  VkDeviceMemory handle = VK_NULL_HANDLE;
  VkResult result = vk.vkAllocateMemory(context_.device(), &info, nullptr, &handle);
  if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && info.allocationSize > least) {
    info.allocationSize = least;
    result = vk.vkAllocateMemory(context_.device(), &info, nullptr, &handle);
  }
  check(result);

  Owned<VkDeviceMemory> memory(context_.device(), handle, vk.vkFreeMemory);
  auto block = std::make_shared<MemoryBlock>(MemoryBlock{context_, type, use, info.allocationSize, std::move(memory)});
  if (use != MemoryUse::device) check(vk.vkMapMemory(context_.device(), handle, 0, VK_WHOLE_SIZE, 0, &block->mapped));
  blocks_.push_back(block);
  return block;
}

}  // namespace stretchd::gpu::vulkan

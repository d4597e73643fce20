#pragma once

#include <memory>
#include <vector>

#include "gpu/vulkan/context.hpp"

namespace stretchd::gpu::vulkan {

/// `device` memory is never mapped. The other two stay mapped, and are not taken to be coherent.
enum class MemoryUse : std::uint8_t { device, upload, download };

struct MemoryBlock;

/// Part of a block of memory, given back when this ends.
class Allocation {
 public:
  Allocation(std::shared_ptr<MemoryBlock> block, VkDeviceSize offset, VkDeviceSize size);
  Allocation(const Allocation&) = delete;
  Allocation& operator=(const Allocation&) = delete;
  ~Allocation();

  void bind(VkBuffer buffer) const;
  /// Null for MemoryUse::device.
  [[nodiscard]] std::uint8_t* data() const;
  /// Shows the host's writes to the device.
  void flush() const;
  /// Shows the device's writes to the host.
  void invalidate() const;

 private:
  [[nodiscard]] VkMappedMemoryRange range() const;

  std::shared_ptr<MemoryBlock> block_;
  VkDeviceSize offset_;
  VkDeviceSize size_;
};

/// Shares out large blocks, since a device may allow only 4096 allocations. A block ends with its last Allocation.
class Allocator {
 public:
  explicit Allocator(const Context& context) : context_(context) {}

  [[nodiscard]] std::unique_ptr<Allocation> allocate(const VkMemoryRequirements& needs, MemoryUse use);

 private:
  [[nodiscard]] std::shared_ptr<MemoryBlock> add_block(std::uint32_t type, MemoryUse use, VkDeviceSize least);

  const Context& context_;
  std::vector<std::weak_ptr<MemoryBlock>> blocks_;
};

}  // namespace stretchd::gpu::vulkan

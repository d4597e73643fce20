#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "gpu/vulkan/memory.hpp"

namespace stretchd::gpu::vulkan {

/// The bytes of a buffer that one descriptor shows a shader.
struct Window {
  VkDeviceSize offset = 0;
  VkDeviceSize bytes = 0;
};

/// A batch of work is named by the value that its lane's semaphore reaches when it is done.
using Ticket = std::uint64_t;
using Tickets = std::array<Ticket, kLanes>;

class Buffer {
 public:
  /// Throws DeviceError, with kTooLarge for a size or window past the device's limits.
  Buffer(const Context& context, Allocator& allocator, MemoryUse use, VkDeviceSize bytes,
         std::span<const Window> windows);

  [[nodiscard]] VkBuffer handle() const { return buffer_.get(); }
  [[nodiscard]] VkDeviceSize bytes() const { return bytes_; }
  [[nodiscard]] const Allocation& memory() const { return *memory_; }
  [[nodiscard]] VkDescriptorSet descriptor(int window) const { return descriptors_.at(window); }

 private:
  friend class Scheduler;

  void describe(const Context& context, std::span<const Window> windows);

  VkDeviceSize bytes_;
  std::unique_ptr<Allocation> memory_;
  Owned<VkBuffer> buffer_;
  Owned<VkDescriptorPool> pool_;
  std::vector<VkDescriptorSet> descriptors_;
  Tickets last_use_{};
  Tickets last_write_{};
};

/// Work in flight holds one of these to each buffer that it uses.
using BufferPtr = std::shared_ptr<Buffer>;

}  // namespace stretchd::gpu::vulkan

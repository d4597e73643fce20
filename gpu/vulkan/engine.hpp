#pragma once

#include "gpu/vulkan/shaders.hpp"

namespace stretchd::gpu::vulkan {

/// What every operation on a device needs. The scheduler ends first, and waits for the work that uses the rest.
struct Engine {
  Engine(std::string_view wanted, const ValidationHandler& on_message) : context(wanted, on_message) {}

  template <class Arguments>
  void run(const Dispatch& dispatch, const Arguments& arguments) {
    shaders.run(scheduler, dispatch, arguments);
  }

  /// Device memory that a shader sees whole, with no particular contents.
  [[nodiscard]] BufferPtr make_storage(VkDeviceSize bytes) {
    return scheduler.make_buffer(MemoryUse::device, bytes, std::array{Window{0, bytes}});
  }

  void copy(Lane lane, const BufferPtr& source, const BufferPtr& dest, std::span<const VkBufferCopy> regions) {
    context.vk().vkCmdCopyBuffer(scheduler.record(lane, {source}, dest), source->handle(), dest->handle(),
                                 word(regions.size()), regions.data());
  }

  Context context;
  Shaders shaders{context};
  Scheduler scheduler{context};
};

}  // namespace stretchd::gpu::vulkan

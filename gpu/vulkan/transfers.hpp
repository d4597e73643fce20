#pragma once

#include <vector>

#include "gpu/vulkan/device_image.hpp"

namespace stretchd::gpu::vulkan {

/// Pixels on their way to the host.
struct Download {
  BufferPtr staging;
  ImageLayout layout;
  Ticket ticket = 0;
};

/// Moves bytes between the host and device memory, through staging buffers that stay mapped and are used again.
/// Rectangles are on block boundaries.
class Transfers {
 public:
  explicit Transfers(Engine& engine) : engine_(engine) {}

  /// Has read `source` by the time it returns; the copy to the device goes on.
  void upload(const ImageView& source, Rect source_rect, const DeviceImage& dest, Point dest_point, int sample = 0);
  /// A new buffer that holds `table`.
  [[nodiscard]] BufferPtr upload(std::span<const Word> table);

  [[nodiscard]] Download start_download(const DeviceImage& source, Rect source_rect, int sample = 0);
  /// Waits for that download alone.
  void finish_download(const Download& download, const ImageView& dest, Point dest_point);

 private:
  [[nodiscard]] BufferPtr staging(MemoryUse use, VkDeviceSize bytes);
  void send(const BufferPtr& staged, const BufferPtr& dest, std::span<const VkBufferCopy> regions);

  Engine& engine_;
  std::vector<BufferPtr> uploads_;  ///< The least recently used first.
  std::vector<BufferPtr> downloads_;
};

}  // namespace stretchd::gpu::vulkan

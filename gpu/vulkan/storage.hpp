#pragma once

#include <optional>

#include "gpu/core/aligned_array.hpp"
#include "gpu/core/backend.hpp"
#include "gpu/vulkan/transfers.hpp"

namespace stretchd::gpu::vulkan {

/// Pixels of the Vulkan back end. Rectangles need not be on block boundaries.
class VulkanStorage : public Storage {
 public:
  /// The picture in device memory, up to date within `rect`.
  [[nodiscard]] virtual const DeviceImage& on_device(Rect rect) = 0;
  /// To call after recording work that changes `rect` of that picture.
  virtual void changed(Rect /*rect*/) {}
};

/// A default-pool surface that the device made. Locking it downloads a copy, and unlocking uploads that.
class DeviceStorage : public VulkanStorage {
 public:
  DeviceStorage(Engine& engine, Transfers& transfers, const StorageDesc& desc)
      : transfers_(transfers), image_(engine, desc.format, desc.size, desc.samples) {}

  ImageView map(int sample) override;
  void unmap() override;
  const DeviceImage& on_device(Rect /*rect*/) override { return image_; }

 private:
  Transfers& transfers_;
  DeviceImage image_;
  AlignedArray<std::uint8_t> locked_;
  int locked_sample_ = 0;
};

/// Pixels in ordinary memory: the other pools, and whatever is wrapped. The caller may read or change wrapped
/// pixels at any time, so shaders work on a mirror that is uploaded before each call and downloaded after it.
class HostStorage : public VulkanStorage {
 public:
  HostStorage(Engine& engine, Transfers& transfers, const ImageView& image, AlignedArray<std::uint8_t> memory = {})
      : engine_(engine), transfers_(transfers), memory_(std::move(memory)), image_(image) {}

  ImageView map(int sample) override;
  void wait() override;
  const DeviceImage& on_device(Rect rect) override;
  void changed(Rect rect) override;

  /// Starts a download that wait() finishes.
  void receive(const DeviceImage& source, Rect source_rect, Point at);

 private:
  Engine& engine_;
  Transfers& transfers_;
  AlignedArray<std::uint8_t> memory_;
  ImageView image_;
  std::optional<DeviceImage> mirror_;
  std::optional<Download> download_;
  Point download_point_;
};

}  // namespace stretchd::gpu::vulkan

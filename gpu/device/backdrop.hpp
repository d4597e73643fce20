#pragma once

#include <span>

#include "gpu/device/device.hpp"

namespace stretchd::gpu {

/// A blurred background: the picture is shrunk, blurred and dimmed while small, and enlarged into the bars.
class Backdrop {
 public:
  explicit Backdrop(Device& device) : device_(device) {}

  /// Paints `bars` as if the stored pixels `cover` of `source` had been blurred and stretched over all of `target`.
  /// The caller has checked that stretch_rect takes the two.
  Status paint(const Surface& source, Rect cover, Orientation orientation, Surface& target, std::span<const Rect> bars);

 private:
  Status fit(const SurfaceDesc& target);

  Device& device_;
  SurfacePtr shrunk_;
  SurfacePtr blurred_;
};

}  // namespace stretchd::gpu

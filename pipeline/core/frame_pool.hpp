#pragma once

#include <cstddef>

#include "gpu/core/geometry.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

/// Reuses buffers of one size. A buffer returns to the pool when its last reference is released. That may happen on any
/// thread, and even after the pool has been destroyed.
class BufferPool {
 public:
  /// Returns a buffer that is aligned for SIMD and padded after `size_bytes`. A change of size resets the pool.
  [[nodiscard]] AVBufferRef* take(std::size_t size_bytes);

 private:
  std::unique_ptr<AVBufferPool, FreeByAddress<av_buffer_pool_uninit>> pool_;
  std::size_t size_bytes_ = 0;
};

class FramePool {
 public:
  enum class Rows {
    aligned,  ///< As codecs and filters want them.
    packed,   ///< No gap between rows or planes, as in a raw file.
  };

  explicit FramePool(Rows rows = Rows::aligned) : rows_(rows) {}

  /// Returns a frame whose pixels are uninitialised.
  [[nodiscard]] FramePtr take(gpu::Size size, AVPixelFormat format);

 private:
  Rows rows_;
  BufferPool buffers_;
};

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <cstddef>

#include "gpu/core/geometry.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

/// Buffers of one size that come back when their last reference goes, on any thread, even after the pool has.
class BufferPool {
 public:
  /// Aligned for vector code, with padding after `size_bytes`. A change of size starts the pool anew.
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

  /// Its pixels are undefined.
  [[nodiscard]] FramePtr take(gpu::Size size, AVPixelFormat format);

 private:
  Rows rows_;
  BufferPool buffers_;
};

}  // namespace stretchd::pipeline::inline core

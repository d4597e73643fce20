#include "pipeline/core/frame_pool.hpp"

extern "C" {
#include <libavutil/imgutils.h>
}
#include <sys/mman.h>

#include <cstdint>

namespace stretchd::pipeline::inline core {
namespace {

constexpr int kRowAlignment = 64;
/// Some encoders read whole blocks, past a frame's last row.
constexpr int kBlockRows = 32;

void unmap(void* size_bytes, std::uint8_t* data) { munmap(data, reinterpret_cast<std::uintptr_t>(size_bytes)); }

AVBufferRef* map_buffer(std::size_t size_bytes) {
  void* data = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED) return nullptr;
  madvise(data, size_bytes, MADV_HUGEPAGE);
  // NOLINTNEXTLINE(performance-no-int-to-ptr): libav's opaque pointer carries the size.
  void* opaque = reinterpret_cast<void*>(size_bytes);
  AVBufferRef* buffer = av_buffer_create(static_cast<std::uint8_t*>(data), size_bytes, unmap, opaque, 0);
  if (buffer == nullptr) munmap(data, size_bytes);
  return buffer;
}

}  // namespace

AVBufferRef* BufferPool::take(std::size_t size_bytes) {
  if (!pool_ || size_bytes != size_bytes_) {
    pool_.reset(allocated(av_buffer_pool_init(size_bytes + AV_INPUT_BUFFER_PADDING_SIZE, map_buffer)));
    size_bytes_ = size_bytes;
  }
  return allocated(av_buffer_pool_get(pool_.get()));
}

FramePtr FramePool::take(gpu::Size size, AVPixelFormat format) {
  const int alignment = rows_ == Rows::packed ? 1 : kRowAlignment;
  const int rows = rows_ == Rows::packed ? size.height : FFALIGN(size.height, kBlockRows);
  FramePtr frame = make_frame();
  frame->width = size.width;
  frame->height = size.height;
  frame->format = format;
  frame->buf[0] = buffers_.take(must(av_image_get_buffer_size(format, size.width, rows, alignment)));
  must(av_image_fill_arrays(frame->data, frame->linesize, frame->buf[0]->data, format, size.width, rows, alignment));
  return frame;
}

}  // namespace stretchd::pipeline::inline core

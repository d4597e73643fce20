#include "gpu/vulkan/transfers.hpp"

#include <algorithm>
#include <cstring>

#include "gpu/cpu/image_ops.hpp"

namespace stretchd::gpu::vulkan {
namespace {

constexpr VkDeviceSize kSmallestStaging = 16 << 10;
/// Buffers of sizes that are no longer asked for are given up once this many are idle.
constexpr std::ptrdiff_t kMaxIdleStaging = 8;

bool is_idle(const BufferPtr& buffer) { return buffer.use_count() == 1; }

}  // namespace

BufferPtr Transfers::staging(MemoryUse use, VkDeviceSize bytes) {
  std::vector<BufferPtr>& pool = use == MemoryUse::upload ? uploads_ : downloads_;
  bytes = std::max(bytes, kSmallestStaging);
  engine_.scheduler.collect();
  const auto fitting = std::ranges::find_if(pool, [&](const BufferPtr& buffer) {
    return is_idle(buffer) && buffer->bytes() >= bytes && buffer->bytes() <= 2 * bytes;
  });
  if (fitting != pool.end()) {
    std::rotate(fitting, fitting + 1, pool.end());
    return pool.back();
  }
  if (std::ranges::count_if(pool, is_idle) >= kMaxIdleStaging) pool.erase(std::ranges::find_if(pool, is_idle));
  return pool.emplace_back(engine_.scheduler.make_buffer(use, bytes));
}

void Transfers::send(const BufferPtr& staged, const BufferPtr& dest, std::span<const VkBufferCopy> regions) {
  staged->memory().flush();
  engine_.copy(Lane::upload, staged, dest, regions);
  engine_.scheduler.submit(Lane::upload);
}

void Transfers::upload(const ImageView& source, Rect source_rect, const DeviceImage& dest, Point dest_point,
                       int sample) {
  const ImageLayout layout(source.format, source_rect.size());
  const BufferPtr staged = staging(MemoryUse::upload, layout.bytes);
  cpu::copy_rect(source, source_rect, layout.view(staged->memory().data()), {});
  send(staged, dest.buffer, copy_regions({layout}, {dest.layout, dest_point, sample}, layout.size));
}

BufferPtr Transfers::upload(std::span<const Word> table) {
  BufferPtr dest = engine_.make_storage(table.size_bytes());
  const BufferPtr staged = staging(MemoryUse::upload, table.size_bytes());
  std::memcpy(staged->memory().data(), table.data(), table.size_bytes());
  send(staged, dest, std::array{VkBufferCopy{0, 0, table.size_bytes()}});
  return dest;
}

Download Transfers::start_download(const DeviceImage& source, Rect source_rect, int sample) {
  const ImageLayout layout(source.layout.format, source_rect.size());
  BufferPtr staged = staging(MemoryUse::download, layout.bytes);
  engine_.copy(Lane::download, source.buffer, staged,
               copy_regions({source.layout, {source_rect.left, source_rect.top}, sample}, {layout}, layout.size));
  return {std::move(staged), layout, engine_.scheduler.submit(Lane::download)};
}

void Transfers::finish_download(const Download& download, const ImageView& dest, Point dest_point) {
  engine_.scheduler.wait(Lane::download, download.ticket);
  const Allocation& memory = download.staging->memory();
  memory.invalidate();
  cpu::copy_rect(download.layout.view(memory.data()), Rect::of(download.layout.size), dest, dest_point);
}

}  // namespace stretchd::gpu::vulkan

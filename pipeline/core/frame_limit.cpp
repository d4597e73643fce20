#include "pipeline/core/frame_limit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::inline core {
namespace {

/// libav holds a frame's size in bytes in an int, and a pixel takes up to eight bytes.
constexpr std::int64_t kMaxPixels = std::numeric_limits<int>::max() / 9;

}  // namespace

void check_frame_size(gpu::Size size, std::int64_t max_pixels, const std::string& what, const std::string& pointer) {
  const std::int64_t limit = std::min(max_pixels, kMaxPixels);
  if (std::max(size.width, size.height) <= gpu::kMaxSide && std::int64_t{size.width} * size.height <= limit) return;
  throw Error(kFrameTooLarge,
              fmt::format("{} is {}x{}, and the limit is {} pixels and {} on a side. Use a smaller frame size.", what,
                          size.width, size.height, limit, gpu::kMaxSide),
              pointer);
}

std::int64_t padded_pixel_limit(std::int64_t max_pixels) {
  const std::int64_t limit = std::min(max_pixels, kMaxPixels);
  return limit + std::min<std::int64_t>(limit + (1 << 16), 128 * gpu::kMaxSide);
}

}  // namespace stretchd::pipeline::inline core

#include "gpu/core/image_layout.hpp"

#include "gpu/core/aligned_array.hpp"
#include "gpu/core/format_info.hpp"

namespace stretchd::gpu {

ImageLayout::ImageLayout(Format image_format, Size image_size) : format(image_format), size(image_size) {
  const std::array<Block, 4>& blocks = format_info(format).planes;
  const std::size_t first_pitch = round_up(plane_extent(format, size, 0).row_bytes, kCacheLine * blocks[1].cell.width);
  for (int i = 0; i < plane_count(format); ++i) {
    offset[i] = bytes;
    pitch[i] = i == 0 ? first_pitch : first_pitch * blocks[i].bytes / blocks[0].bytes / blocks[i].cell.width;
    bytes += pitch[i] * plane_extent(format, size, i).rows;
  }
}

ImageView ImageLayout::view(std::uint8_t* memory) const {
  ImageView image{format, size};
  for (int i = 0; i < plane_count(format); ++i)
    image.planes[i] = {memory + offset[i], static_cast<std::ptrdiff_t>(pitch[i])};
  return image;
}

}  // namespace stretchd::gpu

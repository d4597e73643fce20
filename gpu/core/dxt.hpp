#pragma once

#include <array>
#include <cstdint>

#include "gpu/core/image.hpp"

namespace stretchd::gpu {

/// Decodes the blocks of a DXTn image that `rect` touches into the same pixels of `dest`, an A8R8G8B8 image of the
/// same size. DXT2 and DXT4 stay premultiplied, as a sampler gives them.
void decode_dxt(const ImageView& source, Rect rect, const ImageView& dest);

/// A block all of one colour. DXT1 uses the first 8 bytes, and is transparent where alpha is under a half.
[[nodiscard]] std::array<std::uint8_t, 16> solid_dxt_block(Format format, Color color);

}  // namespace stretchd::gpu

#pragma once

#include <cstdint>
#include <string>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::inline core {

/// Throws kFrameTooLarge at `pointer` if a frame of `size` is too large to allocate. `what` is the subject of the
/// message, such as "The input".
void check_frame_size(gpu::Size size, std::int64_t max_pixels, const std::string& what, const std::string& pointer);

/// The pixel limit to give a decoder. It is above `max_pixels`, because a decoder counts row padding too.
[[nodiscard]] std::int64_t padded_pixel_limit(std::int64_t max_pixels);

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <cstdint>
#include <string>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::inline core {

/// Throws kPictureTooLarge at `pointer` unless a picture of `size` may be allocated. `what` is such as "The input".
void check_frame_size(gpu::Size size, std::int64_t max_pixels, const std::string& what, const std::string& pointer);

/// The limit to give a decoder, which counts the padding of its rows too.
[[nodiscard]] std::int64_t padded_pixel_limit(std::int64_t max_pixels);

}  // namespace stretchd::pipeline::inline core

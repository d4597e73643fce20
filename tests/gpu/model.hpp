#pragma once

#include "tests/gpu/picture.hpp"

namespace stretchd::gpu::test {

/// What the `video` profile's stretch_rect must make of `dest`, in double precision and unrounded, worked out from
/// the definitions of the filters and of H.273 with none of the library's code. A point sample that falls on a tie
/// is NaN. Filters read up to `margin` pixels around `source_rect`.
Picture model_stretch(const Picture& source, Rect source_rect, Picture dest, Rect dest_rect, Filter filter,
                      Orientation orientation = Orientation::identity, int margin = 0);

/// The largest difference between a code of `actual` and the rounded code of `model`.
double distance(const Picture& actual, const Picture& model);

}  // namespace stretchd::gpu::test

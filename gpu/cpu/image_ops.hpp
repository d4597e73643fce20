#pragma once

#include <span>

#include "gpu/core/fill_pattern.hpp"
#include "gpu/core/image.hpp"

/// The operations that resample nothing. Backend has their contracts; all images of a call have one format.
namespace stretchd::gpu::cpu {

void copy_rect(const ImageView& source, Rect rect, const ImageView& dest, Point at);
void fill_rect(const ImageView& dest, Rect rect, const FillPattern& pattern);
void average_samples(std::span<const ImageView> samples, const ImageView& dest);
void flatten_image(const ImageView& source, const ImageView& dest, const FillPattern& matte);

}  // namespace stretchd::gpu::cpu

#include "pipeline/analysis/bars/bar_detector.hpp"

#include <algorithm>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

constexpr std::size_t kMaxFormats = 64;

/// Scales `rect` from a frame of size `from` to a frame of size `to`, rounding outwards.
gpu::Rect scale_outwards(gpu::Rect rect, gpu::Size from, gpu::Size to) {
  const auto scaled = [](int position, int length, int new_length, AVRounding rounding) {
    return static_cast<int>(av_rescale_rnd(position, new_length, length, rounding));
  };
  return {
      scaled(rect.left, from.width, to.width, AV_ROUND_DOWN), scaled(rect.top, from.height, to.height, AV_ROUND_DOWN),
      scaled(rect.right, from.width, to.width, AV_ROUND_UP), scaled(rect.bottom, from.height, to.height, AV_ROUND_UP)};
}

/// The inverse of gpu::stored_rect.
gpu::Rect upright_rect(gpu::Rect rect, gpu::Size stored, gpu::Orientation orientation) {
  if (gpu::mirrors_columns(orientation)) rect = gpu::stored_rect(rect, stored, gpu::Orientation::flip_horizontal);
  if (gpu::mirrors_rows(orientation)) rect = gpu::stored_rect(rect, stored, gpu::Orientation::flip_vertical);
  return gpu::swaps_axes(orientation) ? gpu::stored_rect(rect, stored, gpu::Orientation::transpose) : rect;
}

gpu::Rect bounding_rect(gpu::Rect a, gpu::Rect b) {
  return {std::min(a.left, b.left), std::min(a.top, b.top), std::max(a.right, b.right), std::max(a.bottom, b.bottom)};
}

}  // namespace

void BarDetector::add(const VideoFrame& video) {
  const gpu::Size stored = size_of(*video.frame);
  const gpu::Size upright = gpu::upright_size(stored, video.orientation);
  if (upright_size_ == gpu::Size{}) upright_size_ = upright;
  if (video.frame->decode_error_flags != 0 || (video.frame->flags & AV_FRAME_FLAG_CORRUPT) != 0) return;

  auto format = std::ranges::find_if(
      formats_, [&](const Format& each) { return each.stored == stored && each.orientation == video.orientation; });
  if (format == formats_.end()) {
    too_many_formats_ = formats_.size() == kMaxFormats;
    if (too_many_formats_) return;
    const gpu::Rect crop =
        crop_ ? gpu::stored_rect(scale_outwards(*crop_, upright_size_, upright), stored, video.orientation)
              : gpu::Rect{};
    format = formats_.insert(format, {stored, video.orientation, crop, BrightnessProfile(stored)});
  }
  format->profile.add(meter_.measure(video, crop_ ? format->crop : format->profile.interior()));
}

bool BarDetector::is_final() const {
  return too_many_formats_ ||
         std::ranges::any_of(formats_, [](const Format& each) { return each.profile.fills_frame(); });
}

bool BarDetector::has_picture_outside() const {
  return too_many_formats_ ||
         std::ranges::any_of(formats_, [](const Format& each) { return each.profile.has_picture_outside(each.crop); });
}

BarEstimate BarDetector::estimate() const {
  const gpu::Rect whole = gpu::Rect::of(upright_size_);
  if (is_final()) return {whole, too_many_formats_ ? BarEstimate::Doubt::no_edge : BarEstimate::Doubt::none};
  std::optional<BarEstimate> combined;
  for (const Format& format : formats_) {
    BarEstimate current = format.profile.estimate();
    if (current.doubt == BarEstimate::Doubt::all_black) continue;
    current.picture = scale_outwards(upright_rect(current.picture, format.stored, format.orientation),
                                     gpu::upright_size(format.stored, format.orientation), upright_size_);
    combined = combined ? BarEstimate{bounding_rect(combined->picture, current.picture),
                                      std::max(combined->doubt, current.doubt)}
                        : current;
  }
  return combined.value_or(BarEstimate{whole, BarEstimate::Doubt::all_black});
}

}  // namespace stretchd::pipeline::analysis::bars

#include "pipeline/analysis/bars/bar_detector.hpp"

#include <algorithm>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

constexpr std::size_t kMaxFormats = 64;

/// The least rectangle of a picture of size `to` that holds the same part as `rect` does of `from`.
gpu::Rect covering(gpu::Rect rect, gpu::Size from, gpu::Size to) {
  const auto scaled = [](int at, int length, int new_length, AVRounding rounding) {
    return static_cast<int>(av_rescale_rnd(at, new_length, length, rounding));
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

gpu::Rect holding_both(gpu::Rect a, gpu::Rect b) {
  return {std::min(a.left, b.left), std::min(a.top, b.top), std::max(a.right, b.right), std::max(a.bottom, b.bottom)};
}

}  // namespace

void BarDetector::add(const VideoFrame& picture) {
  const gpu::Size stored = size_of(*picture.frame);
  const gpu::Size upright = gpu::upright_size(stored, picture.orientation);
  if (upright_size_ == gpu::Size{}) upright_size_ = upright;
  if (picture.frame->decode_error_flags != 0 || (picture.frame->flags & AV_FRAME_FLAG_CORRUPT) != 0) return;

  auto format = std::ranges::find_if(
      formats_, [&](const Format& each) { return each.stored == stored && each.orientation == picture.orientation; });
  if (format == formats_.end()) {
    too_many_formats_ = formats_.size() == kMaxFormats;
    if (too_many_formats_) return;
    const gpu::Rect kept =
        kept_ ? gpu::stored_rect(covering(*kept_, upright_size_, upright), stored, picture.orientation) : gpu::Rect{};
    format = formats_.insert(format, {stored, picture.orientation, kept, BrightnessProfile(stored)});
  }
  format->tally.add(meter_.measure(picture, kept_ ? format->kept : format->tally.interior()));
}

bool BarDetector::is_settled() const {
  return too_many_formats_ || std::ranges::any_of(formats_, [](const Format& each) { return each.tally.is_full(); });
}

bool BarDetector::spills_over() const {
  return too_many_formats_ ||
         std::ranges::any_of(formats_, [](const Format& each) { return each.tally.spills_over(each.kept); });
}

BarEstimate BarDetector::verdict() const {
  const gpu::Rect whole = gpu::Rect::of(upright_size_);
  if (is_settled()) return {whole, too_many_formats_ ? BarEstimate::Doubt::no_edge : BarEstimate::Doubt::none};
  std::optional<BarEstimate> all;
  for (const Format& format : formats_) {
    BarEstimate own = format.tally.verdict();
    if (own.doubt == BarEstimate::Doubt::all_black) continue;
    own.picture = covering(upright_rect(own.picture, format.stored, format.orientation),
                           gpu::upright_size(format.stored, format.orientation), upright_size_);
    all = all ? BarEstimate{holding_both(all->picture, own.picture), std::max(all->doubt, own.doubt)} : own;
  }
  return all.value_or(BarEstimate{whole, BarEstimate::Doubt::all_black});
}

}  // namespace stretchd::pipeline::analysis::bars

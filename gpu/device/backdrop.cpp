#include "gpu/device/backdrop.hpp"

#include <algorithm>
#include <cmath>

#include "gpu/core/blit_plan.hpp"
#include "gpu/device/guarded.hpp"

namespace stretchd::gpu {
namespace {

/// The small picture has about the square of this many pixels, so that the blur looks the same at every size.
constexpr double kSmallSide = 72;
constexpr double kBrightness = 0.85;

Size small_size(Size target) {
  const double cell = std::max(std::sqrt(static_cast<double>(target.width) * target.height) / kSmallSide, 1.0);
  const auto side = [&](int length) { return std::max(static_cast<int>(std::lround(length / cell)), 1); };
  return {side(target.width), side(target.height)};
}

/// Each small sample becomes a patch, so it gets ten bits, whose rounding cannot be seen to flicker.
Format small_format(Format target) {
  return format_info(target).kind == FormatClass::yuv ? Format::i410 : Format::a16b16g16r16f;
}

/// `cover` without the rim that the shrinking filter reaches into. A filter that reached past `cover` would repeat its
/// last pixels, and flicker with them.
Rect within_reach(Rect cover, Size small) {
  constexpr double kReach = 1.5;  // In small pixels.
  constexpr int kLargestShare = 8;
  const auto rim = [&](int length) {
    const double wanted = std::ceil(kReach * length / std::min(small.width, small.height));
    return std::min(static_cast<int>(wanted), length / kLargestShare);
  };
  const int across = rim(cover.width());
  const int down = rim(cover.height());
  return {cover.left + across, cover.top + down, cover.right - across, cover.bottom - down};
}

BlitSide side_of(const Surface& surface, const std::optional<Rect>& rect = std::nullopt) {
  const SurfaceDesc& desc = surface.desc();
  return {desc.format, desc.size, desc.color_space, rect.value_or(Rect::of(desc.size))};
}

Blit blit_of(const BlitSide& source, const Surface& dest, Filter filter) {
  return {.source = source, .dest = side_of(dest), .readable = source.rect, .filter = filter};
}

}  // namespace

Status Backdrop::fit(const SurfaceDesc& target) {
  const SurfaceDesc desc{SurfaceKind::render_target, small_format(target.format), small_size(target.size)};
  return guarded([&] {
    for (SurfacePtr* small : {&shrunk_, &blurred_}) {
      if (!*small || (*small)->desc().format != desc.format || (*small)->desc().size != desc.size) {
        *small = device_.allocate(desc);
      }
      (*small)->set_color_space(target.color_space);
    }
    return Status{};
  });
}

Status Backdrop::paint(const Surface& source, Rect cover, Orientation orientation, Surface& target,
                       std::span<const Rect> bars) {
  if (const Status status = fit(target.desc()); !status.ok()) return status;

  Blit shrink = blit_of(side_of(source, within_reach(cover, shrunk_->desc().size)), *shrunk_, Filter::bicubic);
  shrink.readable = cover;
  shrink.orientation = orientation;
  if (const Status status = device_.stretch(source, *shrunk_, shrink); !status.ok()) return status;

  Blit blur = blit_of(side_of(*shrunk_), *blurred_, Filter::gaussian);
  blur.brightness = kBrightness;
  if (const Status status = device_.stretch(*shrunk_, *blurred_, blur); !status.ok()) return status;

  Blit enlarge = blit_of(side_of(*blurred_), target, Filter::bicubic);
  for (const Rect bar : bars) {
    enlarge.clip = bar;
    if (const Status status = device_.stretch(*blurred_, target, enlarge); !status.ok()) return status;
  }
  return {};
}

}  // namespace stretchd::gpu

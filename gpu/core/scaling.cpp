#include "gpu/core/scaling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace stretchd::gpu {
namespace {

__extension__ using Wide = __int128;

/// value * num / den, to the nearest multiple of `step`, held to 1..INT_MAX.
int scale(int value, Wide num, Wide den, int step = 1) {
  const Wide steps = (Wide{value} * num * 2 + Wide{den} * step) / (Wide{den} * step * 2);
  return static_cast<int>(std::clamp<Wide>(steps * step, 1, std::numeric_limits<int>::max()));
}

struct Span {
  int begin;
  int end;
};

/// A span of about `length`, centred in `area`, its ends on multiples of `step` unless they meet the area's.
Span centre(int length, Span area, int step) {
  const int spare = area.end - area.begin - length;
  if (spare < step) return area;
  const int begin = (2 * area.begin + spare + step - 1) / (2 * step) * step;
  return {std::max(begin, area.begin), std::min(begin + std::max(length, step), area.end)};
}

Rect shown_rect(const Layout& layout) {
  return layout.source_rect.value_or(Rect::of(upright_size(layout.source, layout.orientation)));
}

/// The picture at its own size in the area's top corner, cut where it does not fit.
Placement unscaled(const Layout& layout, Rect source, Rect area) {
  const Size whole = display_size(layout);
  const Size kept{std::min(whole.width, area.width()), std::min(whole.height, area.height())};
  const int source_width = scale(source.width(), kept.width, whole.width);
  source.bottom = source.top + scale(source.height(), kept.height, whole.height);
  area.bottom = area.top + kept.height;
  if (layout.right_to_left) {
    source.left = source.right - source_width;
    area.left = area.right - kept.width;
  } else {
    source.right = source.left + source_width;
    area.right = area.left + kept.width;
  }
  return {source, area};
}

/// `length` of `span`'s pixels, with the point `focus` as near to their middle as can be. They begin a multiple of
/// `step` into it, unless they end with it.
Span window(int length, Span span, double focus, int step) {
  const int whole = span.end - span.begin;
  const int offset = static_cast<int>(std::lround((focus * whole - length / 2.0) / step)) * step;
  const int begin = span.begin + std::clamp(offset, 0, whole - length);
  return {begin, begin + length};
}

Rect window(Size size, Rect source, Focus focus, Size grid) {
  const Span columns = window(size.width, {source.left, source.right}, focus.x, grid.width);
  const Span rows = window(size.height, {source.top, source.bottom}, focus.y, grid.height);
  return {columns.begin, rows.begin, columns.end, rows.end};
}

/// The most of `source` that has the area's shape.
Placement filled(const Layout& layout, Rect source, Rect area) {
  const Ratio aspect = display_aspect(layout);
  const Wide picture = Wide{aspect.num} * area.height();
  const Wide frame = Wide{aspect.den} * area.width();
  const Size kept{picture > frame ? scale(source.width(), frame, picture) : source.width(),
                  picture < frame ? scale(source.height(), picture, frame) : source.height()};
  // A crop at its own size stays on the chroma grid, where it is an exact copy.
  return {window(kept, source, layout.focus, kept == area.size() ? layout.grid : Size{1, 1}), area};
}

/// The picture at its own size in the middle of the area. Where it is the larger, `fill` crops it and `stretch`
/// squeezes it.
Placement centred(const Layout& layout, Rect source, Rect area) {
  const Size whole = display_size(layout);
  const auto span = [](int length, Span within, int step) {
    if (length >= within.end - within.begin) return within;
    const int middle = (within.begin + within.end - length + step - 1) / (2 * step) * step;
    const int begin = std::clamp(middle, within.begin, within.end - length);
    return Span{begin, begin + length};
  };
  const Span columns = span(whole.width, {area.left, area.right}, layout.grid.width);
  const Span rows = span(whole.height, {area.top, area.bottom}, layout.grid.height);
  const Rect dest{columns.begin, rows.begin, columns.end, rows.end};
  if (layout.scaling != Scaling::fill) return {source, dest};
  const Size kept{scale(source.width(), dest.width(), whole.width),
                  scale(source.height(), dest.height(), whole.height)};
  return {window(kept, source, layout.focus, layout.grid), dest};
}

bool enlarges(const Layout& layout, Rect area) {
  const Size whole = display_size(layout);
  if (layout.scaling == Scaling::letterbox) return whole.width < area.width() && whole.height < area.height();
  return layout.scaling != Scaling::none && (whole.width < area.width() || whole.height < area.height());
}

}  // namespace

Ratio display_aspect(const Layout& layout) {
  const Size stored = upright_size(shown_rect(layout).size(), layout.orientation);
  const std::int64_t width = stored.width * layout.pixel_aspect.num;
  const std::int64_t height = stored.height * layout.pixel_aspect.den;
  const std::int64_t divisor = std::gcd(width, height);
  if (swaps_axes(layout.orientation)) return {height / divisor, width / divisor};
  return {width / divisor, height / divisor};
}

Size display_size(const Layout& layout) {
  Size stored = upright_size(shown_rect(layout).size(), layout.orientation);
  stored.width = scale(stored.width, layout.pixel_aspect.num, layout.pixel_aspect.den);
  return upright_size(stored, layout.orientation);
}

Rect letterbox(Ratio aspect, Rect area, Size grid) {
  const Wide picture = Wide{aspect.num} * area.height();
  const Wide frame = Wide{aspect.den} * area.width();
  if (picture > frame) {
    const int height = scale(area.width(), aspect.den, aspect.num, grid.height);
    const Span rows = centre(height, {area.top, area.bottom}, grid.height);
    return {area.left, rows.begin, area.right, rows.end};
  }
  if (picture < frame) {
    const int width = scale(area.height(), aspect.num, aspect.den, grid.width);
    const Span columns = centre(width, {area.left, area.right}, grid.width);
    return {columns.begin, area.top, columns.end, area.bottom};
  }
  return area;
}

Placement place(const Layout& layout) {
  const Rect source = shown_rect(layout);
  const Rect area = layout.dest_rect.value_or(Rect::of(layout.target));
  if (!layout.upscale && enlarges(layout, area)) return centred(layout, source, area);
  switch (layout.scaling) {
    case Scaling::none: return unscaled(layout, source, area);
    case Scaling::letterbox: return {source, letterbox(display_aspect(layout), area, layout.grid)};
    case Scaling::fill: return filled(layout, source, area);
    case Scaling::stretch: break;
  }
  return {source, area};
}

// The library is compiled without floating-point contraction, so every step here rounds as DXGI's does.
Rect dxgi_aspect_rect(Size back_buffer, Size output) {
  const auto full_width = static_cast<float>(output.width);
  const auto full_height = static_cast<float>(output.height);
  const float aspect = static_cast<float>(back_buffer.width) / static_cast<float>(back_buffer.height);
  const bool fills_height = full_width / aspect >= full_height;
  const float width = fills_height ? full_height * aspect : full_width;
  const float height = fills_height ? full_height : full_width / aspect;
  const float x = (full_width - width) * 0.5F;
  const float y = (full_height - height) * 0.5F;
  return {std::max(0, static_cast<int>(x)), std::max(0, static_cast<int>(y)),
          std::min(output.width, static_cast<int>(x + width)), std::min(output.height, static_cast<int>(y + height))};
}

int dips_to_pixels(float dips, float dpi) {
  const float pixels = std::floor(dips * dpi / 96.0F + 0.5F);
  return pixels > 0 ? static_cast<int>(std::min<float>(pixels, kMaxSide)) : 0;
}

}  // namespace stretchd::gpu

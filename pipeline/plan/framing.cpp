#include "pipeline/plan/framing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/frame_limit.hpp"
#include "pipeline/core/ratio.hpp"

namespace stretchd::pipeline::plan {
namespace {

/// Rounds `length` to the nearest positive multiple of `step`. Ties round down.
int round_to_multiple(double length, int step) {
  constexpr double kMaxLength = 1 << 30;
  constexpr double kFloatError = 1e-9;
  return step * static_cast<int>(std::clamp(std::ceil(length / step - 0.5 - kFloatError), 1.0, kMaxLength / step));
}

/// Whether the output takes its aspect ratio from the source.
bool follows_source(const config::Output& spec) {
  return !spec.aspect && !(spec.width && spec.height) && !spec.dest_rect;
}

gpu::Size target_size(const config::Output& spec, const gpu::Layout& source, const SizeRules& rules) {
  const gpu::Size grid = rules.chroma_grid;
  const gpu::Ratio ratio = spec.aspect.value_or(gpu::display_aspect(source));
  const double aspect = static_cast<double>(ratio.num) / ratio.den;
  const gpu::Size display = gpu::display_size(source);
  const bool capped_at_source = !spec.upscale && follows_source(spec) &&
                                (spec.width.value_or(0) > display.width || spec.height.value_or(0) > display.height);
  if (!capped_at_source) {
    if (spec.width) {
      return {*spec.width, spec.height ? *spec.height : round_to_multiple(*spec.width / aspect, grid.height)};
    }
    if (spec.height) return {round_to_multiple(*spec.height * aspect, grid.width), *spec.height};
  }
  if (!spec.aspect) {
    return rules.allows_odd_sizes ? display
                                  : gpu::Size{round_to_multiple(display.width, grid.width),
                                              round_to_multiple(display.height, grid.height)};
  }
  const double short_side =
      round_to_multiple(std::min(display.width, display.height), std::max(grid.width, grid.height));
  return {round_to_multiple(short_side * std::max(aspect, 1.0), grid.width),
          round_to_multiple(short_side / std::min(aspect, 1.0), grid.height)};
}

void check_side(std::optional<int> length, int step, const char* side, std::size_t index, const SizeRules& rules) {
  if (!length || rules.allows_odd_sizes || *length % step == 0) return;
  const int below = *length / step * step;
  throw Error(
      kUnsupportedSize,
      fmt::format("A {} of {} cannot be held by {}, which needs a multiple of {}. The nearest {}{}.", side, *length,
                  rules.codec, step, below > 0 ? fmt::format("are {} and ", below) : "is ", below + step),
      output_pointer(index, std::string("/") + side));
}

void check_rect(const std::optional<gpu::Rect>& rect, gpu::Size bounds, const std::string& key, const char* bounds_name,
                std::size_t index) {
  if (!rect || rect->fits(bounds)) return;
  throw Error(kRectOutside,
              fmt::format("{} (left {}, top {}, right {}, bottom {}) does not lie within {}, which is {}x{}.", key,
                          rect->left, rect->top, rect->right, rect->bottom, bounds_name, bounds.width, bounds.height),
              output_pointer(index, '/' + key));
}

gpu::Rect rescaled(gpu::Rect rect, gpu::Size from, gpu::Size to) {
  const auto x = [&](std::int64_t at) { return static_cast<int>((at * to.width + from.width / 2) / from.width); };
  const auto y = [&](std::int64_t at) { return static_cast<int>((at * to.height + from.height / 2) / from.height); };
  const int left = std::min(x(rect.left), to.width - 1);
  const int top = std::min(y(rect.top), to.height - 1);
  return {left, top, std::max(x(rect.right), left + 1), std::max(y(rect.bottom), top + 1)};
}

}  // namespace

void check_given_size(const config::Output& spec, std::size_t index, const SizeRules& rules) {
  const gpu::Size grid = rules.chroma_grid;
  if (spec.width && spec.height && !rules.allows_odd_sizes && *spec.width % grid.width != 0 &&
      *spec.height % grid.height != 0) {
    const gpu::Size below{round_to_multiple(*spec.width, grid.width), round_to_multiple(*spec.height, grid.height)};
    throw Error(kUnsupportedSize,
                fmt::format("{}x{} cannot be held by {}. The nearest sizes that can are {}x{} and {}x{}.", *spec.width,
                            *spec.height, rules.codec, below.width, below.height, below.width + grid.width,
                            below.height + grid.height),
                output_pointer(index, "/width"));
  }
  check_side(spec.width, grid.width, "width", index, rules);
  check_side(spec.height, grid.height, "height", index, rules);
  if (!spec.width || !spec.height) return;
  check_frame_size({*spec.width, *spec.height}, rules.max_pixels, "The output", output_pointer(index, "/width"));
  check_rect(spec.dest_rect, {*spec.width, *spec.height}, "dest_rect", "the output", index);
}

double Reframing::map_x(double fraction) const {
  const double scale = static_cast<double>(placement.dest.width()) / placement.source.width();
  return (placement.dest.left + (fraction * source.width - placement.source.left) * scale) / target.width;
}

double Reframing::map_y(double fraction) const {
  const double scale = static_cast<double>(placement.dest.height()) / placement.source.height();
  return (placement.dest.top + (fraction * source.height - placement.source.top) * scale) / target.height;
}

bool Reframing::moves_picture() const {
  constexpr double kUnnoticeableFraction = 0.01;
  return rotated || std::max({std::abs(map_x(0)), std::abs(map_x(1) - 1), std::abs(map_y(0)), std::abs(map_y(1) - 1)}) >
                        kUnnoticeableFraction;
}

std::string misplaced_subtitles_warning(const std::string& stream_name) {
  return stream_name +
         " is positioned for the source's frame, and cannot be moved with the picture. Only subtitles.burn "
         "would keep it in place. To leave it out, set subtitles.track.";
}

Framing::Framing(const config::Output& spec, std::size_t index, const FrameGeometry& first, const SizeRules& rules)
    : source_rect_(spec.source_rect),
      dest_rect_(spec.dest_rect),
      focus_(spec.focus),
      upscale_(spec.upscale),
      first_upright_size_(gpu::upright_size(first.stored, first.orientation)) {
  check_given_size(spec, index, rules);
  check_rect(source_rect_, first_upright_size_, "source_rect", "the upright frame", index);
  size_ = target_size(spec, layout(first), rules);
  check_frame_size(size_, rules.max_pixels, "The output", output_pointer(index));
  check_rect(dest_rect_, size_, "dest_rect", "the output", index);
  if (follows_source(spec) && spec.scaling != gpu::Scaling::none) {
    source_aspect_ = gpu::display_aspect(layout(first));
  }
}

gpu::Layout Framing::layout(const FrameGeometry& geometry) const {
  gpu::Layout layout{
      .source = geometry.stored, .pixel_aspect = geometry.pixel_aspect, .orientation = geometry.orientation};
  if (source_rect_) {
    layout.source_rect =
        rescaled(*source_rect_, first_upright_size_, gpu::upright_size(geometry.stored, geometry.orientation));
  }
  return layout;
}

gpu::PresentParameters Framing::parameters(const FrameGeometry& geometry) const {
  const gpu::Layout source = layout(geometry);
  gpu::PresentParameters parameters{.source_rect = source.source_rect,
                                    .dest_rect = dest_rect_,
                                    .pixel_aspect = geometry.pixel_aspect,
                                    .orientation = geometry.orientation,
                                    .focus = focus_,
                                    .upscale = upscale_};
  // Without `upscale`, a source that has become smaller is centred rather than scaled to fit.
  const bool has_shrunk = gpu::upright_size(geometry.stored, geometry.orientation).height < first_upright_size_.height;
  if (source_aspect_ == gpu::display_aspect(source) && (upscale_ || !has_shrunk)) {
    parameters.upscale = true;
    // `upright_size` is its own inverse, so here it converts upright sizes back to the stored orientation.
    const gpu::Size from =
        source.source_rect ? gpu::upright_size(source.source_rect->size(), geometry.orientation) : geometry.stored;
    const gpu::Size to = gpu::upright_size(size_, geometry.orientation);
    parameters.pixel_aspect = reduced(std::int64_t{to.width} * from.height, std::int64_t{to.height} * from.width);
  }
  return parameters;
}

gpu::Placement Framing::placement(const FrameGeometry& geometry, const config::Output& spec,
                                  gpu::Size chroma_grid) const {
  const gpu::PresentParameters drawn = parameters(geometry);
  return gpu::place({geometry.stored, drawn.pixel_aspect, drawn.orientation, drawn.source_rect, size_, drawn.dest_rect,
                     chroma_grid, spec.scaling, spec.rtl, drawn.focus, drawn.upscale});
}

}  // namespace stretchd::pipeline::plan

#include "pipeline/plan/framing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/frame_limit.hpp"
#include "pipeline/core/ratio.hpp"

namespace stretchd::pipeline::plan {
namespace {

/// The nearest positive multiple of `step`; of two as near, the lesser.
int rounded(double length, int step) {
  constexpr double kBeyondAnyLimit = 1 << 30;
  constexpr double kFloatError = 1e-9;
  return step * static_cast<int>(std::clamp(std::ceil(length / step - 0.5 - kFloatError), 1.0, kBeyondAnyLimit / step));
}

/// Whether the target takes its shape from the source.
bool follows_source(const config::Output& spec) {
  return !spec.aspect && !(spec.width && spec.height) && !spec.dest_rect;
}

gpu::Size target_size(const config::Output& spec, const gpu::Layout& source, const SizeRules& rules) {
  const gpu::Size grid = rules.chroma_grid;
  const gpu::Ratio shape = spec.aspect.value_or(gpu::display_aspect(source));
  const double aspect = static_cast<double>(shape.num) / shape.den;
  const gpu::Size shown = gpu::display_size(source);
  const bool held_to_source = !spec.upscale && follows_source(spec) &&
                              (spec.width.value_or(0) > shown.width || spec.height.value_or(0) > shown.height);
  if (!held_to_source) {
    if (spec.width) return {*spec.width, spec.height ? *spec.height : rounded(*spec.width / aspect, grid.height)};
    if (spec.height) return {rounded(*spec.height * aspect, grid.width), *spec.height};
  }
  if (!spec.aspect) {
    return rules.holds_odd_sizes ? shown
                                 : gpu::Size{rounded(shown.width, grid.width), rounded(shown.height, grid.height)};
  }
  const double short_side = rounded(std::min(shown.width, shown.height), std::max(grid.width, grid.height));
  return {rounded(short_side * std::max(aspect, 1.0), grid.width),
          rounded(short_side / std::min(aspect, 1.0), grid.height)};
}

void check_side(std::optional<int> length, int step, const char* side, std::size_t index, const SizeRules& rules) {
  if (!length || rules.holds_odd_sizes || *length % step == 0) return;
  const int below = *length / step * step;
  throw Error(
      kUnsupportedSize,
      fmt::format("A {} of {} cannot be held by {}, which needs a multiple of {}. The nearest {}{}.", side, *length,
                  rules.codec, step, below > 0 ? fmt::format("are {} and ", below) : "is ", below + step),
      output_pointer(index, std::string("/") + side));
}

void check_rect(const std::optional<gpu::Rect>& rect, gpu::Size bounds, const std::string& key, const char* of,
                std::size_t index) {
  if (!rect || rect->fits(bounds)) return;
  throw Error(kRectOutside,
              fmt::format("{} (left {}, top {}, right {}, bottom {}) does not lie within {}, which is {}x{}.", key,
                          rect->left, rect->top, rect->right, rect->bottom, of, bounds.width, bounds.height),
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
  if (spec.width && spec.height && !rules.holds_odd_sizes && *spec.width % grid.width != 0 &&
      *spec.height % grid.height != 0) {
    const gpu::Size below{rounded(*spec.width, grid.width), rounded(*spec.height, grid.height)};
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

Framing::Framing(const config::Output& spec, std::size_t index, const FrameGeometry& first, const SizeRules& rules)
    : source_rect_(spec.source_rect),
      dest_rect_(spec.dest_rect),
      focus_(spec.focus),
      upscale_(spec.upscale),
      first_upright_(gpu::upright_size(first.stored, first.orientation)) {
  check_given_size(spec, index, rules);
  check_rect(source_rect_, first_upright_, "source_rect", "the upright picture", index);
  size_ = target_size(spec, layout(first), rules);
  check_frame_size(size_, rules.max_pixels, "The output", output_pointer(index));
  check_rect(dest_rect_, size_, "dest_rect", "the output", index);
  if (follows_source(spec) && spec.scaling != gpu::Scaling::none) {
    followed_aspect_ = gpu::display_aspect(layout(first));
  }
}

gpu::Layout Framing::layout(const FrameGeometry& shape) const {
  gpu::Layout layout{.source = shape.stored, .pixel_aspect = shape.pixel_aspect, .orientation = shape.orientation};
  if (source_rect_) {
    layout.source_rect = rescaled(*source_rect_, first_upright_, gpu::upright_size(shape.stored, shape.orientation));
  }
  return layout;
}

gpu::PresentParameters Framing::parameters(const FrameGeometry& shape) const {
  const gpu::Layout source = layout(shape);
  gpu::PresentParameters parameters{.source_rect = source.source_rect,
                                    .dest_rect = dest_rect_,
                                    .pixel_aspect = shape.pixel_aspect,
                                    .orientation = shape.orientation,
                                    .focus = focus_,
                                    .upscale = upscale_};
  // A picture that may not grow is centred once it has shrunk, not fitted.
  const bool has_shrunk = gpu::upright_size(shape.stored, shape.orientation).height < first_upright_.height;
  if (followed_aspect_ == gpu::display_aspect(source) && (upscale_ || !has_shrunk)) {
    parameters.upscale = true;
    // Turning a size upright twice gives it back, so this is the stored size of each.
    const gpu::Size from =
        source.source_rect ? gpu::upright_size(source.source_rect->size(), shape.orientation) : shape.stored;
    const gpu::Size to = gpu::upright_size(size_, shape.orientation);
    parameters.pixel_aspect = reduced(std::int64_t{to.width} * from.height, std::int64_t{to.height} * from.width);
  }
  return parameters;
}

}  // namespace stretchd::pipeline::plan

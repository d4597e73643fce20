#include "gpu/device/swap_chain.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#include "gpu/core/format_info.hpp"
#include "gpu/device/backdrop.hpp"
#include "gpu/device/rules.hpp"

namespace stretchd::gpu {
namespace {

constexpr Status refuse(std::string_view rule, std::string_view detail) {
  return {HResult::dxgi_invalid_call, rule, detail};
}

Status check_parameters(Profile profile, const SurfaceDesc& back_buffer, const SurfaceDesc& target,
                        const PresentParameters& parameters) {
  const auto [num, den] = parameters.pixel_aspect;
  if (!rules::is_render_target(target.kind)) return refuse("present_target", "The target must be a render target.");
  if (std::min(num, den) < 1 || std::max(num, den) > std::numeric_limits<std::int32_t>::max()) {
    return refuse("pixel_aspect", "Both terms of the pixel aspect must be from 1 to 2147483647.");
  }
  if ((num != den || !parameters.upscale) && profile != Profile::video) return rules::kVideoOnly;
  const auto is_fraction = [](double value) { return value >= 0 && value <= 1; };
  if (!is_fraction(parameters.focus.x) || !is_fraction(parameters.focus.y)) {
    return refuse("focus", "Both coordinates of the focus must be from 0 to 1.");
  }
  const Size upright = upright_size(back_buffer.size, parameters.orientation);
  if (parameters.source_rect && !parameters.source_rect->fits(upright)) return rules::kSourceRect;
  return parameters.dest_rect && !parameters.dest_rect->fits(target.size) ? rules::kDestRect : Status{};
}

Placement dxgi_place(const Layout& layout) {
  Placement placement = place(layout);
  if (layout.scaling == Scaling::letterbox) {
    const Rect area = layout.dest_rect.value_or(Rect::of(layout.target));
    const Rect r = dxgi_aspect_rect(placement.source.size(), area.size());
    placement.dest = {area.left + r.left, area.top + r.top, area.left + r.right, area.top + r.bottom};
  }
  return placement;
}

std::vector<Rect> bars_around(Rect picture, Size size) {
  std::vector<Rect> bars{{0, 0, size.width, picture.top},
                         {0, picture.bottom, size.width, size.height},
                         {0, picture.top, picture.left, picture.bottom},
                         {picture.right, picture.top, size.width, picture.bottom}};
  std::erase_if(bars, [](Rect bar) { return bar.empty(); });
  return bars;
}

Status fill_all(Device& device, Surface& target, const std::vector<Rect>& bars, Color color) {
  for (const Rect bar : bars) {
    if (const Status status = device.color_fill(&target, bar, color); !status.ok()) return status;
  }
  return {};
}

/// The stored pixels that would cover the whole target.
Rect cover_of(Layout layout) {
  layout.scaling = Scaling::fill;
  layout.upscale = true;
  layout.dest_rect.reset();
  return stored_rect(place(layout).source, layout.source, layout.orientation);
}

}  // namespace

Result<std::unique_ptr<SwapChain>> SwapChain::create(Device& device, const SwapChainDesc& desc) {
  if (desc.scaling > Scaling::aspect_ratio_stretch && desc.scaling != Scaling::fill) {
    return refuse("scaling", "There is no such scaling mode.");
  }
  if (desc.scaling == Scaling::none && desc.swap_effect != SwapEffect::flip_sequential) {
    return refuse("flip_sequential", "DXGI_SCALING_NONE needs the flip-sequential swap effect.");
  }
  const bool of_video = desc.alpha_mode == AlphaMode::straight || desc.scaling == Scaling::fill || desc.blur_background;
  if (of_video && device.profile() != Profile::video) return rules::kVideoOnly;
  std::unique_ptr<SwapChain> swap_chain(new SwapChain(device, desc));
  if (desc.blur_background) swap_chain->backdrop_ = std::make_shared<Backdrop>(device);
  return swap_chain;
}

Result<Placement> SwapChain::present(const Surface* back_buffer, Surface* target, const PresentParameters& parameters) {
  if (const Status status = device_.check_ours(back_buffer, target); !status.ok()) return status;
  const SurfaceDesc& from = back_buffer->desc();
  const SurfaceDesc& to = target->desc();
  if (const Status status = check_parameters(device_.profile(), from, to, parameters); !status.ok()) return status;

  const bool video = device_.profile() == Profile::video;
  const bool legacy_letterbox = desc_.scaling == Scaling::letterbox && desc_.target == TargetKind::legacy_window;
  const Layout layout{from.size,
                      parameters.pixel_aspect,
                      parameters.orientation,
                      parameters.source_rect,
                      to.size,
                      parameters.dest_rect,
                      chroma_grid(to.format),
                      legacy_letterbox ? Scaling::stretch : desc_.scaling,
                      desc_.right_to_left,
                      parameters.focus,
                      parameters.upscale};
  const Placement placement = video ? place(layout) : dxgi_place(layout);
  const Rect source_rect = stored_rect(placement.source, from.size, parameters.orientation);

  // Asked before a bar is painted, so that a refusal changes nothing. DXGI's formula can leave no room for the picture.
  const rules::Stretch call{{device_.profile_, device_.caps_, device_.in_scene_},
                            {*back_buffer, source_rect},
                            {*target, placement.dest.empty() ? Rect::of(to.size) : placement.dest},
                            desc_.filter,
                            parameters.orientation};
  if (const Status status = rules::check_stretch_rect(call); !status.ok()) return status;

  if (desc_.alpha_mode == AlphaMode::straight && format_info(from.format).has_alpha) {
    if (from.samples != 1) return refuse("multisampled_alpha", "Resolve the back buffer before its alpha is blended.");
    if (const Status status = device_.flatten(*back_buffer, background_, flattened_); !status.ok()) return status;
    back_buffer = flattened_.get();
  }

  // Bars first: a chroma sample that a bar shares with the picture keeps the picture's colour.
  const std::vector<Rect> bars = bars_around(placement.dest, to.size);
  const Color color = video || desc_.scaling == Scaling::none ? background_ : kBlack;
  Status status = backdrop_ && !bars.empty()
                      ? backdrop_->paint(*back_buffer, cover_of(layout), parameters.orientation, *target, bars)
                      : fill_all(device_, *target, bars, desc_.transparent_background ? color & ~kBlack : color);
  if (status.ok() && !placement.dest.empty()) {
    status =
        device_.stretch_rect(back_buffer, source_rect, target, placement.dest, desc_.filter, parameters.orientation);
  }
  if (!status.ok()) return status;
  return placement;
}

}  // namespace stretchd::gpu

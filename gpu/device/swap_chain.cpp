#include "gpu/device/swap_chain.hpp"

#include <algorithm>
#include <limits>

#include "gpu/core/format_info.hpp"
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
  if (num != den && profile != Profile::video) return rules::kVideoOnly;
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

Status paint_around(Device& device, Surface& target, Rect picture, Color color) {
  const Size size = target.desc().size;
  for (const Rect bar : {Rect{0, 0, size.width, picture.top}, Rect{0, picture.bottom, size.width, size.height},
                         Rect{0, picture.top, picture.left, picture.bottom},
                         Rect{picture.right, picture.top, size.width, picture.bottom}}) {
    if (bar.empty()) continue;
    if (const Status status = device.color_fill(&target, bar, color); !status.ok()) return status;
  }
  return {};
}

}  // namespace

Result<std::unique_ptr<SwapChain>> SwapChain::create(Device& device, const SwapChainDesc& desc) {
  if (desc.scaling > Scaling::aspect_ratio_stretch) return refuse("scaling", "There is no such scaling mode.");
  if (desc.scaling == Scaling::none && desc.swap_effect != SwapEffect::flip_sequential) {
    return refuse("flip_sequential", "DXGI_SCALING_NONE needs the flip-sequential swap effect.");
  }
  if (desc.alpha_mode == AlphaMode::straight && device.profile() != Profile::video) return rules::kVideoOnly;
  return std::unique_ptr<SwapChain>(new SwapChain(device, desc));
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
                      desc_.right_to_left};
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
  const Color bars = video || desc_.scaling == Scaling::none ? background_ : kBlack;
  Status status = paint_around(device_, *target, placement.dest, bars);
  if (status.ok() && !placement.dest.empty()) {
    status =
        device_.stretch_rect(back_buffer, source_rect, target, placement.dest, desc_.filter, parameters.orientation);
  }
  if (!status.ok()) return status;
  return placement;
}

}  // namespace stretchd::gpu

// The restrictions of IDirect3DDevice9::StretchRect, and of its mobile and managed forms.

#include "gpu/core/format_info.hpp"
#include "gpu/device/rules.hpp"

namespace stretchd::gpu::rules {
namespace {

// clang-format off
//                                           Texture  RT texture  RT    Off-screen plain
constexpr KindTable kDirectX8Copy{          {kNo,     kNo,        kNo,  kNo},     // Texture
                                            {kNo,     kYes,       kYes, kNo},     // RT texture
                                            {kNo,     kYes,       kYes, kNo},     // RT
                                            {kYes,    kYes,       kYes, kYes}};   // Off-screen plain

constexpr KindTable kDirectX8Stretch{       {kNo,     kNo,        kNo,  kNo},
                                            {kNo,     kNo,        kNo,  kNo},
                                            {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo}};

// Direct3D Mobile's two tables are the same as these.
constexpr KindTable kDirect3D9Copy{         {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kYes}};

constexpr KindTable kDirect3D9Stretch{      {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo},
                                            {kNo,     kYes,       kYes, kNo}};
// clang-format on

constexpr Status kNeedsTextureCap =
    refuse("stretch_from_textures", "This needs the cap CAN_STRETCHRECT_FROM_TEXTURES, which the device lacks.");

FormatClass class_of(const Side& side) { return format_info(side.desc().format).kind; }

Status surfaces_are_usable(const Stretch& call) {
  if (&call.source.surface == &call.dest.surface) return kSameSurface;
  if (call.source.desc().pool != Pool::default_pool || call.dest.desc().pool != Pool::default_pool) {
    return refuse("default_pool", "Both surfaces must be in the default pool.");
  }
  return call.source.surface.locked() || call.dest.surface.locked() ? kLocked : Status{};
}

Status rectangles_fit(const Stretch& call) {
  if (!call.source.rect.fits(call.source.desc().size)) return kSourceRect;
  return call.dest.rect.fits(call.dest.desc().size) ? Status{} : kDestRect;
}

Status orientation_is_allowed(const Stretch& call) {
  if (call.orientation > Orientation::transverse) return refuse("orientation", "There is no such orientation.");
  return call.orientation == Orientation::identity || call.device.profile == Profile::video ? Status{} : kVideoOnly;
}

Status filter_is_known(const Stretch& call) {
  const bool of_video = call.filter >= Filter::bicubic && call.filter <= Filter::gaussian;
  if (call.filter <= Filter::linear || (of_video && call.device.profile == Profile::video)) return {};
  return refuse("filter",
                "The filter must be none, point or linear; the video profile adds bicubic, Lanczos and Gaussian.");
}

Status filter_is_in_caps(const Stretch& call) {
  if (call.filter != Filter::point && call.filter != Filter::linear) return {};
  const std::uint32_t caps = call.device.caps.stretch_rect_filter_caps;
  const bool point = call.filter == Filter::point;
  const bool can_shrink = (caps & (point ? filter_caps::kMinPoint : filter_caps::kMinLinear)) != 0;
  const bool can_enlarge = (caps & (point ? filter_caps::kMagPoint : filter_caps::kMagLinear)) != 0;
  const Size from = upright_size(call.source.rect.size(), call.orientation);
  const Size to = call.dest.rect.size();
  const bool shrinks = to.width < from.width || to.height < from.height;
  const bool enlarges = to.width > from.width || to.height > from.height;
  if ((can_shrink || can_enlarge) && (can_shrink || !shrinks) && (can_enlarge || !enlarges)) return {};
  return refuse("filter_caps", "The device's StretchRectFilterCaps lack this filter for this direction.");
}

Status multisampling_is_allowed(const Stretch& call) {
  if (call.device.profile != Profile::mobile || call.source.desc().samples == 1) return {};
  return refuse("multisampled_source", "Direct3D Mobile does not read a multisampled surface.");
}

Status depth_stencil_rules(const Stretch& call) {
  const SurfaceDesc& source = call.source.desc();
  const SurfaceDesc& dest = call.dest.desc();
  if (!is_depth_stencil(source.kind) && !is_depth_stencil(dest.kind)) return {};
  if (source.kind != SurfaceKind::depth_stencil || dest.kind != SurfaceKind::depth_stencil) {
    return refuse("depth_stencil_kind", "Both must be plain depth-stencil surfaces, not textures.");
  }
  if (source.discard || dest.discard) {
    return refuse("depth_stencil_discard", "Neither depth-stencil surface may be discardable.");
  }
  if (call.source.rect != Rect::of(source.size) || call.dest.rect != Rect::of(dest.size)) {
    return refuse("depth_stencil_whole", "A depth-stencil surface is copied whole.");
  }
  if (call.stretches()) return refuse("depth_stencil_stretch", "A depth-stencil surface cannot be stretched.");
  if (source.format != dest.format) return refuse("depth_stencil_format", "Depth-stencil formats must be equal.");
  if (call.device.in_scene) {
    return refuse("depth_stencil_in_scene", "Depth-stencil cannot be copied between begin_scene and end_scene.");
  }
  return call.device.caps.can_stretch_rect_from_textures ? Status{} : kNeedsTextureCap;
}

Status compressed_rules(const Stretch& call) {
  const bool to_compressed = class_of(call.dest) == FormatClass::compressed;
  if (class_of(call.source) != FormatClass::compressed && !to_compressed) return {};
  if (call.stretches()) return refuse("compressed_stretch", "A DXTn surface cannot be stretched or shrunk.");
  const auto aligned = [](const Side& side) {
    return on_block_boundaries(side.desc().format, side.desc().size, side.rect);
  };
  return !to_compressed || (aligned(call.source) && aligned(call.dest)) ? Status{} : kBlockAlignment;
}

/// The cap is how a program tells the two generations of driver apart, so it chooses the tables.
Status kinds_are_in_the_table(const Stretch& call) {
  const SurfaceDesc& source = call.source.desc();
  const SurfaceDesc& dest = call.dest.desc();
  if (is_depth_stencil(source.kind)) return {};
  const bool in_direct3d9 = allows(call.stretches() ? kDirect3D9Stretch : kDirect3D9Copy, source, dest);
  const bool in_directx8 = allows(call.stretches() ? kDirectX8Stretch : kDirectX8Copy, source, dest);
  if (call.device.caps.can_stretch_rect_from_textures ? in_direct3d9 : in_directx8) return {};
  if (in_direct3d9) return kNeedsTextureCap;
  if (dest.kind == SurfaceKind::offscreen_plain) {
    return refuse("plain_destination", "An off-screen plain surface takes only an unscaled copy of another one.");
  }
  return refuse("texture_destination", "A destination texture must be a render-target texture.");
}

Status formats_convert(const Stretch& call) {
  if (converts(call.device.profile, call.source.desc().format, call.dest.desc().format)) return {};
  return refuse("format_conversion", "These formats do not convert; see check_device_format_conversion.");
}

}  // namespace

bool converts(Profile profile, Format source, Format dest) {
  if (source == dest) return true;
  const FormatInfo* from = find_format(source);
  const FormatInfo* to = find_format(dest);
  if (from == nullptr || to == nullptr) return false;
  using enum FormatClass;
  return (from->kind == rgb || from->kind == yuv || from->kind == compressed) &&
         (to->kind == rgb || (to->kind == yuv && profile == Profile::video));
}

Status check_stretch_rect(const Stretch& call) {
  for (const auto check :
       {surfaces_are_usable, rectangles_fit, orientation_is_allowed, filter_is_known, filter_is_in_caps,
        multisampling_is_allowed, depth_stencil_rules, formats_convert, compressed_rules, kinds_are_in_the_table}) {
    if (const Status status = check(call); !status.ok()) return status;
  }
  return {};
}

}  // namespace stretchd::gpu::rules

#pragma once

#include <optional>

#include "gpu/core/scaling.hpp"
#include "gpu/device/caps.hpp"
#include "gpu/device/surface.hpp"

/// What a device accepts, apart from any pixels. Each check gives the first rule that a call breaks.
/// docs/direct3d.md lists the rules by name.
namespace stretchd::gpu::rules {

struct DeviceState {
  Profile profile;
  Caps caps;
  bool in_scene;
};

/// One side of a call. The rectangle is the caller's, unchecked; an absent one has become the whole surface.
struct Side {
  const Surface& surface;
  Rect rect;

  [[nodiscard]] const SurfaceDesc& desc() const { return surface.desc(); }
};

struct Stretch {
  DeviceState device;
  Side source;
  Side dest;
  Filter filter;
  Orientation orientation;

  /// Only for rectangles that fit their surfaces.
  [[nodiscard]] bool stretches() const {
    return source.rect.size() != dest.rect.size() || orientation != Orientation::identity;
  }
};

Status check_stretch_rect(const Stretch& call);
Status check_update_surface(const Side& source, const Surface& dest, Point dest_point);
Status check_get_render_target_data(const Surface& source, const Surface& dest);
Status check_color_fill(const Side& dest);
[[nodiscard]] bool converts(Profile profile, Format source, Format dest);

Status check_create(Profile profile, const SurfaceDesc& desc);

[[nodiscard]] constexpr bool is_texture(SurfaceKind kind) {
  return kind == SurfaceKind::texture || kind == SurfaceKind::render_target_texture ||
         kind == SurfaceKind::depth_stencil_texture;
}
[[nodiscard]] constexpr bool is_render_target(SurfaceKind kind) {
  return kind == SurfaceKind::render_target || kind == SurfaceKind::render_target_texture;
}
[[nodiscard]] constexpr bool is_depth_stencil(SurfaceKind kind) {
  return kind == SurfaceKind::depth_stencil || kind == SurfaceKind::depth_stencil_texture;
}

constexpr Status refuse(std::string_view rule, std::string_view detail) {
  return {HResult::invalid_call, rule, detail};
}

// The rules that several calls share.
inline constexpr Status kNullSurface = refuse("null_surface", "A surface is null.");
inline constexpr Status kForeignSurface = refuse("foreign_surface", "A surface belongs to another device.");
inline constexpr Status kWrongKind = refuse("kind", "This call does not make that kind of surface.");
inline constexpr Status kSameSurface = refuse("same_surface", "Source and destination must be two surfaces.");
inline constexpr Status kLocked = refuse("locked", "A surface is locked; unlock it first.");
inline constexpr Status kSourceRect =
    refuse("source_rect", "The source rectangle must lie within its surface and be neither empty nor flipped.");
inline constexpr Status kDestRect =
    refuse("dest_rect", "The destination rectangle must lie within its surface and be neither empty nor flipped.");
inline constexpr Status kBlockAlignment =
    refuse("block_alignment", "The rectangle must not cut through a DXTn block or a chroma sample.");
inline constexpr Status kVideoOnly =
    refuse("video_only",
           "Orientation, pixel aspect, alpha blending, fill, blur and the limit on upscaling need the video profile.");

/// One of Microsoft's tables of surface kinds: [source][destination], each in the order texture, render-target
/// texture, render target, off-screen plain.
using KindTable = bool[4][4];
inline constexpr bool kYes = true;
inline constexpr bool kNo = false;

[[nodiscard]] constexpr bool allows(const KindTable& table, const SurfaceDesc& source, const SurfaceDesc& dest) {
  return table[static_cast<int>(source.kind)][static_cast<int>(dest.kind)];
}

}  // namespace stretchd::gpu::rules

// The restrictions on creating, updating, reading back and filling surfaces.

#include "gpu/core/format_info.hpp"
#include "gpu/device/rules.hpp"

namespace stretchd::gpu::rules {
namespace {

constexpr int kMaxSamples = 16;

// clang-format off
//                                   Texture  RT texture  RT    Off-screen plain
constexpr KindTable kUpdateSurface{ {kYes,    kYes,       kYes, kYes},     // Texture
                                    {kNo,     kNo,        kNo,  kNo},      // RT texture
                                    {kNo,     kNo,        kNo,  kNo},      // RT
                                    {kYes,    kYes,       kYes, kYes}};    // Off-screen plain
// clang-format on

constexpr Status kMultisampled =
    refuse("multisampled", "Neither surface may be multisampled; resolve with stretch_rect.");
constexpr Status kSameFormat = refuse("same_format", "The two formats must be equal.");
constexpr Status kDestPool = refuse("dest_pool", "The destination must be in the default pool.");

Status format_suits_kind(Profile profile, const SurfaceDesc& desc, FormatClass format) {
  const bool drawable = format != FormatClass::compressed && (format != FormatClass::yuv || profile == Profile::video);
  if ((format == FormatClass::depth_stencil) == is_depth_stencil(desc.kind) &&
      (drawable || !is_render_target(desc.kind))) {
    return {};
  }
  return refuse("format_for_kind",
                "Depth-stencil formats and surfaces go together; no render target is DXTn, or YUV outside video.");
}

Status pool_suits_kind(const SurfaceDesc& desc) {
  if (desc.pool == Pool::default_pool) return {};
  if (desc.pool <= Pool::scratch && desc.kind == SurfaceKind::texture) return {};
  if ((desc.pool == Pool::system_memory || desc.pool == Pool::scratch) && desc.kind == SurfaceKind::offscreen_plain)
    return {};
  return refuse("pool_for_kind",
                "Render targets and depth-stencil surfaces live in the default pool, and only textures are managed.");
}

}  // namespace

Status check_create(Profile profile, const SurfaceDesc& desc) {
  if (desc.kind > SurfaceKind::depth_stencil_texture) return kWrongKind;
  if (!Rect::of(desc.size).fits({kMaxSide, kMaxSide}))
    return refuse("size", "Each side must be from 1 to 32768 pixels.");
  const FormatInfo* format = find_format(desc.format);
  if (format == nullptr) return refuse("unknown_format", "No surface can have this format.");
  const bool may_multisample = (desc.kind == SurfaceKind::render_target && format->kind != FormatClass::yuv) ||
                               desc.kind == SurfaceKind::depth_stencil;
  if (desc.samples < 1 || desc.samples > (may_multisample ? kMaxSamples : 1)) {
    return refuse("samples", "An RGB render target or a depth-stencil surface has 1 to 16 samples; any other has 1.");
  }
  if (const Status status = format_suits_kind(profile, desc, format->kind); !status.ok()) return status;
  return pool_suits_kind(desc);
}

Status check_update_surface(const Side& source, const Surface& dest, Point dest_point) {
  const SurfaceDesc& from = source.desc();
  const SurfaceDesc& to = dest.desc();
  if (&source.surface == &dest) return kSameSurface;
  if (is_depth_stencil(from.kind) || is_depth_stencil(to.kind)) {
    return refuse("depth_stencil", "A depth-stencil surface cannot be updated.");
  }
  if (from.samples != 1 || to.samples != 1) return kMultisampled;
  if (!allows(kUpdateSurface, from, to)) {
    return refuse("render_target_source", "A render target cannot be the source; use get_render_target_data.");
  }
  if (from.pool != Pool::system_memory) return refuse("source_pool", "The source must be in system memory.");
  if (to.pool != Pool::default_pool) return kDestPool;
  if (source.surface.locked() || dest.locked()) return kLocked;
  if (from.format != to.format) return kSameFormat;
  if (!source.rect.fits(from.size)) return kSourceRect;
  // The destination is a point, so nothing can be stretched.
  const Size size = source.rect.size();
  const auto [x, y] = dest_point;
  if (x < 0 || y < 0 || x > to.size.width - size.width || y > to.size.height - size.height) return kDestRect;
  const bool aligned = on_block_boundaries(from.format, from.size, source.rect) &&
                       on_block_boundaries(to.format, to.size, {x, y, x + size.width, y + size.height});
  return aligned ? Status{} : kBlockAlignment;
}

Status check_get_render_target_data(const Surface& source, const Surface& dest) {
  if (!is_render_target(source.desc().kind))
    return refuse("not_a_render_target", "The source must be a render target.");
  if (source.desc().samples != 1) return kMultisampled;
  if (dest.desc().pool != Pool::system_memory)
    return refuse("readback_pool", "The destination must be in system memory.");
  if (source.locked() || dest.locked()) return kLocked;
  if (source.desc().format != dest.desc().format) return kSameFormat;
  return source.desc().size == dest.desc().size ? Status{} : refuse("same_size", "The two sizes must be equal.");
}

Status check_color_fill(const Side& dest) {
  const SurfaceDesc& desc = dest.desc();
  if (desc.pool != Pool::default_pool) return kDestPool;
  if (!is_render_target(desc.kind) && desc.kind != SurfaceKind::offscreen_plain) {
    return refuse("fill_kind", "Only render targets and off-screen plain surfaces can be filled.");
  }
  if (dest.surface.locked()) return kLocked;
  if (!dest.rect.fits(desc.size)) return kDestRect;
  const bool compressed = format_info(desc.format).kind == FormatClass::compressed;
  return !compressed || on_block_boundaries(desc.format, desc.size, dest.rect) ? Status{} : kBlockAlignment;
}

}  // namespace stretchd::gpu::rules

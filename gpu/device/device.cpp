#include "gpu/device/device.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>

#include "gpu/core/backend.hpp"
#include "gpu/device/backend_choice.hpp"
#include "gpu/device/guarded.hpp"
#include "gpu/device/rules.hpp"

namespace stretchd::gpu {
namespace {

constexpr int kCubeFaces = 6;

rules::Side side(const Surface& surface, const std::optional<Rect>& rect) {
  return {surface, rect.value_or(Rect::of(surface.desc().size))};
}

BlitSide blit_side(const rules::Side& side) {
  const SurfaceDesc& desc = side.desc();
  return {desc.format, desc.size, desc.color_space, side.rect};
}

Blit make_blit(const rules::Stretch& call) {
  const bool video = call.device.profile == Profile::video;
  Blit blit{.source = blit_side(call.source),
            .dest = blit_side(call.dest),
            .readable = video ? call.source.rect : Rect::of(call.source.desc().size),
            .filter = call.filter,
            .orientation = call.orientation,
            .dither = video};
  if (blit.filter == Filter::none) blit.filter = video ? Filter::bicubic : Filter::point;
  if (format_info(blit.source.format).kind == FormatClass::palette) blit.filter = Filter::point;
  if (!video) {
    // Direct3D's point filter takes the chroma sample whose cell holds the point, and a YUV copy converts nothing.
    if (blit.filter == Filter::point) blit.source.color_space.siting = ChromaSiting::center;
    blit.dest.color_space = blit.source.color_space;
  }
  return blit;
}

bool is_byte_copy(const rules::Stretch& call, const Blit& blit) {
  const auto aligned = [](const BlitSide& side) { return on_block_boundaries(side.format, side.size, side.rect); };
  const FormatClass kind = format_info(blit.source.format).kind;
  const bool blurs = blit.filter == Filter::gaussian && kind != FormatClass::depth_stencil;
  if (call.stretches() || blurs || blit.source.format != blit.dest.format) return false;
  if (kind == FormatClass::yuv) {
    return blit.source.color_space == blit.dest.color_space && aligned(blit.source) && aligned(blit.dest);
  }
  return call.source.desc().samples == 1 || kind == FormatClass::depth_stencil;
}

bool planes_hold_rows(const ImageView& image) {
  for (int i = 0; i < plane_count(image.format); ++i) {
    const auto row_bytes = static_cast<std::ptrdiff_t>(plane_extent(image.format, image.size, i).row_bytes);
    const Plane& plane = image.planes[i];
    if (plane.data == nullptr || (plane.pitch < row_bytes && plane.pitch > -row_bytes)) return false;
  }
  return true;
}

}  // namespace

Device::Device(const DeviceOptions& options) : Device(options, nullptr) {
  ChosenBackend chosen = choose_backend(options);
  backend_ = std::move(chosen.backend);
  why_cpu_ = std::move(chosen.why_cpu);
}

Device::Device(const DeviceOptions& options, std::shared_ptr<Backend> backend)
    : profile_(options.profile),
      caps_(options.caps.value_or(default_caps(options.profile))),
      backend_(std::move(backend)) {
  if (profile_ == Profile::d3d8) caps_.can_stretch_rect_from_textures = false;
}

bool Device::on_cpu() const { return backend_->on_cpu(); }

std::string Device::backend_name() const { return backend_->name(); }

SurfacePtr Device::allocate(const SurfaceDesc& desc) {
  const StorageDesc storage{desc.format, desc.size, desc.samples, desc.pool == Pool::default_pool};
  return std::make_shared<Surface>(desc, backend_, backend_->allocate(storage));
}

Result<SurfacePtr> Device::create_surface(const SurfaceDesc& desc) {
  if (rules::is_texture(desc.kind)) return rules::kWrongKind;
  if (const Status status = rules::check_create(profile_, desc); !status.ok()) return status;
  return guarded([&]() -> Result<SurfacePtr> { return allocate(desc); });
}

Result<SurfacePtr> Device::create_offscreen_plain_surface(Size size, Format format, Pool pool) {
  return create_surface({SurfaceKind::offscreen_plain, format, size, pool});
}

Result<SurfacePtr> Device::create_render_target(Size size, Format format, int samples) {
  return create_surface({SurfaceKind::render_target, format, size, Pool::default_pool, samples});
}

Result<SurfacePtr> Device::create_depth_stencil_surface(Size size, Format format, int samples, bool discard) {
  return create_surface({SurfaceKind::depth_stencil, format, size, Pool::default_pool, samples, discard});
}

Result<Texture> Device::create_faces(const SurfaceDesc& top, int levels, int faces) {
  if (!rules::is_texture(top.kind)) return rules::kWrongKind;
  if (const Status status = rules::check_create(profile_, top); !status.ok()) return status;
  const auto most = static_cast<int>(std::bit_width(static_cast<unsigned>(std::max(top.size.width, top.size.height))));
  if (levels < 0 || levels > most) return rules::refuse("levels", "A texture's levels end at 1x1; 0 asks for all.");
  if (levels == 0) levels = most;
  return guarded([&]() -> Result<Texture> {
    std::vector<SurfacePtr> surfaces;
    for (int i = 0; i < faces * levels; ++i) {
      SurfaceDesc level = top;
      level.size = {std::max(top.size.width >> i % levels, 1), std::max(top.size.height >> i % levels, 1)};
      surfaces.push_back(allocate(level));
    }
    return Texture(std::move(surfaces), levels);
  });
}

Result<Texture> Device::create_texture(const SurfaceDesc& top, int levels) { return create_faces(top, levels, 1); }

Result<Texture> Device::create_cube_texture(const SurfaceDesc& top, int levels) {
  if (top.size.width != top.size.height) return rules::refuse("cube_size", "A cube's faces must be square.");
  return create_faces(top, levels, kCubeFaces);
}

Result<SurfacePtr> Device::wrap(const ImageView& image, SurfaceKind kind, Pool pool) {
  const SurfaceDesc desc{kind, image.format, image.size, pool, 1, false, image.color_space};
  if (kind != SurfaceKind::offscreen_plain && kind != SurfaceKind::render_target) return rules::kWrongKind;
  if (const Status status = rules::check_create(profile_, desc); !status.ok()) return status;
  if (!planes_hold_rows(image))
    return rules::refuse("planes", "Every plane needs a pointer and a pitch of a row or more.");
  return guarded([&]() -> Result<SurfacePtr> {
    return std::make_shared<Surface>(desc, backend_, backend_->wrap(image, pool == Pool::default_pool));
  });
}

Status Device::begin_scene() {
  return std::exchange(in_scene_, true) ? rules::refuse("in_scene", "A scene has already begun.") : Status{};
}

Status Device::end_scene() {
  return std::exchange(in_scene_, false) ? Status{} : rules::refuse("not_in_scene", "No scene has begun.");
}

Status Device::check_ours(const Surface* first, const Surface* second) const {
  if (first == nullptr || second == nullptr) return rules::kNullSurface;
  return first->backend_ == backend_ && second->backend_ == backend_ ? Status{} : rules::kForeignSurface;
}

Status Device::stretch_rect(const Surface* source, const std::optional<Rect>& source_rect, Surface* dest,
                            const std::optional<Rect>& dest_rect, Filter filter, Orientation orientation) {
  if (const Status status = check_ours(source, dest); !status.ok()) return status;
  const rules::Stretch call{
      {profile_, caps_, in_scene_}, side(*source, source_rect), side(*dest, dest_rect), filter, orientation};
  if (const Status status = rules::check_stretch_rect(call); !status.ok()) return status;
  return guarded([&] {
    const Blit blit = make_blit(call);
    if (is_byte_copy(call, blit)) {
      backend_->copy(*source->storage_, call.source.rect, *dest->storage_, {call.dest.rect.left, call.dest.rect.top});
      dest->storage_->wait();
    } else {
      backend_->stretch(*source->storage_, *dest->storage_, blit);
    }
    return Status{};
  });
}

Status Device::update_surface(const Surface* source, const std::optional<Rect>& source_rect, Surface* dest,
                              const std::optional<Point>& dest_point) {
  if (const Status status = check_ours(source, dest); !status.ok()) return status;
  const rules::Side from = side(*source, source_rect);
  const Point to = dest_point.value_or(Point{});
  if (const Status status = rules::check_update_surface(from, *dest, to); !status.ok()) return status;
  return guarded([&] {
    backend_->copy(*source->storage_, from.rect, *dest->storage_, to);
    dest->storage_->wait();
    return Status{};
  });
}

Status Device::get_render_target_data(const Surface* render_target, Surface* dest) {
  const Status status = start_download(render_target, dest);
  return status.ok() ? dest->wait() : status;
}

Status Device::start_download(const Surface* render_target, Surface* dest) {
  if (const Status status = check_ours(render_target, dest); !status.ok()) return status;
  if (const Status status = rules::check_get_render_target_data(*render_target, *dest); !status.ok()) return status;
  return guarded([&] {
    backend_->copy(*render_target->storage_, Rect::of(dest->desc().size), *dest->storage_, {});
    return Status{};
  });
}

Status Device::finish() {
  return guarded([&] {
    backend_->finish();
    return Status{};
  });
}

Status Device::color_fill(Surface* surface, const std::optional<Rect>& rect, Color color) {
  if (const Status status = check_ours(surface, surface); !status.ok()) return status;
  const rules::Side dest = side(*surface, rect);
  if (const Status status = rules::check_color_fill(dest); !status.ok()) return status;
  return guarded([&] {
    backend_->fill(*surface->storage_, dest.rect, fill_pattern(color, dest.desc().format, dest.desc().color_space));
    return Status{};
  });
}

Status Device::check_device_format_conversion(Format source, Format dest) const {
  if (rules::converts(profile_, source, dest)) return {};
  return {HResult::not_available, "format_conversion", "The device does not convert between these formats."};
}

Status Device::stretch(const Surface& source, Surface& dest, const Blit& blit) {
  return guarded([&] {
    backend_->stretch(*source.storage_, *dest.storage_, blit);
    return Status{};
  });
}

Status Device::flatten(const Surface& source, Color matte, SurfacePtr& flat) {
  const SurfaceDesc& desc = source.desc();
  return guarded([&] {
    if (!flat || flat->desc().format != desc.format || flat->desc().size != desc.size) {
      flat = allocate({SurfaceKind::offscreen_plain, desc.format, desc.size});
    }
    flat->set_color_space(desc.color_space);
    backend_->flatten(*source.storage_, *flat->storage_, fill_pattern(matte, desc.format, desc.color_space));
    return Status{};
  });
}

}  // namespace stretchd::gpu

#include "gpu/device/surface.hpp"

#include "gpu/core/backend.hpp"
#include "gpu/device/guarded.hpp"
#include "gpu/device/rules.hpp"

namespace stretchd::gpu {

Surface::Surface(const SurfaceDesc& desc, std::shared_ptr<Backend> backend, std::unique_ptr<Storage> storage)
    : desc_(desc), backend_(std::move(backend)), storage_(std::move(storage)) {}

Surface::~Surface() = default;

Result<LockedRect> Surface::lock_rect(const std::optional<Rect>& rect, int sample) {
  const Rect area = rect.value_or(Rect::of(desc_.size));
  if (locked_) return rules::kLocked;
  if (!area.fits(desc_.size)) return rules::refuse("lock_rect", "The rectangle to lock must lie within the surface.");
  if (!on_block_boundaries(desc_.format, desc_.size, area)) return rules::kBlockAlignment;
  if (sample < 0 || sample >= desc_.samples) return rules::refuse("sample", "The surface has no such sample.");
  return guarded([&]() -> Result<LockedRect> {
    std::array<Plane, 4> planes = storage_->map(sample).planes;
    for (int i = 0; i < plane_count(desc_.format); ++i) {
      const Block& block = format_info(desc_.format).planes[i];
      const Rect blocks = covering_cells(area, block.cell);
      planes[i].data = planes[i].row(blocks.top) + blocks.left * block.bytes;
    }
    locked_ = true;
    return LockedRect{planes[0].data, planes[0].pitch, planes};
  });
}

Status Surface::unlock_rect() {
  if (!locked_) return rules::refuse("not_locked", "The surface is not locked.");
  locked_ = false;
  return guarded([&] {
    storage_->unmap();
    return Status{};
  });
}

Status Surface::wait() {
  return guarded([&] {
    storage_->wait();
    return Status{};
  });
}

Result<SurfacePtr> Texture::get_cube_map_surface(CubeFace face, int level) const {
  if (level < 0 || level >= levels_) return rules::refuse("level", "The texture has no such level.");
  const std::size_t index = static_cast<std::size_t>(face) * levels_ + level;
  if (index >= surfaces_.size()) return rules::refuse("face", "The texture has no such face.");
  return surfaces_[index];
}

}  // namespace stretchd::gpu

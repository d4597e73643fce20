#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "../core/image.hpp"
#include "../core/status.hpp"

namespace stretchd::gpu {

class Backend;
class Storage;

/// D3DPOOL, with its values.
enum class Pool : std::uint32_t { default_pool = 0, managed = 1, system_memory = 2, scratch = 3 };

/// The first four are the rows and columns of Microsoft's tables, in their order.
enum class SurfaceKind : std::uint8_t {
  texture,
  render_target_texture,
  render_target,
  offscreen_plain,
  depth_stencil,
  depth_stencil_texture,
};

struct SurfaceDesc {
  SurfaceKind kind = SurfaceKind::offscreen_plain;
  Format format = Format::unknown;
  Size size;
  Pool pool = Pool::default_pool;
  int samples = 1;       ///< Up to 16, for render targets and depth-stencil surfaces.
  bool discard = false;  ///< For depth-stencil surfaces.
  ColorSpace color_space;
};

/// D3DLOCKED_RECT. `bits` and `pitch` repeat the first plane. A surface that the device made keeps its planes one
/// after the other, as Direct3D does.
struct LockedRect {
  std::uint8_t* bits = nullptr;
  std::ptrdiff_t pitch = 0;
  std::array<Plane, 4> planes{};
};

/// IDirect3DSurface9. Made by a Device, which it may outlive.
class Surface {
 public:
  Surface(const SurfaceDesc& desc, std::shared_ptr<Backend> backend, std::unique_ptr<Storage> storage);
  Surface(const Surface&) = delete;
  Surface& operator=(const Surface&) = delete;
  ~Surface();

  [[nodiscard]] const SurfaceDesc& desc() const { return desc_; }
  void set_color_space(const ColorSpace& color_space) { desc_.color_space = color_space; }

  /// Gives the pixels from the top left of `rect` on, once every earlier call on them has finished. Unlike
  /// Direct3D, any surface can be locked, a multisampled one a `sample` at a time.
  Result<LockedRect> lock_rect(const std::optional<Rect>& rect = std::nullopt, int sample = 0);
  Status unlock_rect();
  /// Returns once the pixels of Device::start_download are here. Waits for no later work.
  Status wait();
  [[nodiscard]] bool locked() const { return locked_; }

 private:
  friend class Device;

  SurfaceDesc desc_;
  std::shared_ptr<Backend> backend_;
  std::unique_ptr<Storage> storage_;
  bool locked_ = false;
};

using SurfacePtr = std::shared_ptr<Surface>;

/// D3DCUBEMAP_FACES, with its values.
enum class CubeFace : std::uint8_t { positive_x, negative_x, positive_y, negative_y, positive_z, negative_z };

/// IDirect3DTexture9 and IDirect3DCubeTexture9: a surface for each mip level of each face.
class Texture {
 public:
  Texture() = default;
  Texture(std::vector<SurfacePtr> surfaces, int levels) : surfaces_(std::move(surfaces)), levels_(levels) {}

  [[nodiscard]] int level_count() const { return levels_; }
  Result<SurfacePtr> get_surface_level(int level) const { return get_cube_map_surface(CubeFace::positive_x, level); }
  Result<SurfacePtr> get_cube_map_surface(CubeFace face, int level) const;

 private:
  std::vector<SurfacePtr> surfaces_;
  int levels_ = 0;
};

}  // namespace stretchd::gpu

#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "../core/isa.hpp"
#include "../core/scaling.hpp"
#include "../core/status.hpp"
#include "../core/vulkan_device.hpp"
#include "caps.hpp"
#include "surface.hpp"

namespace stretchd::gpu {

enum class BackendChoice : std::uint8_t {
  cpu,
  vulkan,     ///< Never falls back.
  automatic,  ///< A hardware Vulkan device if it measures faster than the CPU, transfers included; else the CPU.
};

/// Every device of every installed driver, which this loads. Throws DeviceError, with the reason, if there is none.
[[nodiscard]] std::vector<VulkanDevice> vulkan_devices();

struct DeviceOptions {
  Profile profile = Profile::d3d9;
  std::optional<Caps> caps;  ///< To stand in for a lesser driver; else the profile's own.
  std::optional<Isa> isa;    ///< Else default_isa().
  int threads = 1;           ///< How many threads, the caller's included, may share one call's rows.
  BackendChoice backend = BackendChoice::cpu;
  std::string vulkan_device;  ///< An index or part of a name, as pick_vulkan_device() takes it.
  /// If set, Vulkan runs under the Khronos validation layer, with synchronisation validation.
  ValidationHandler on_validation_message;
};

struct Blit;

/// The surface calls of IDirect3DDevice9. An absent rectangle means the whole surface. A refused call changes
/// nothing. A device and its surfaces serve one thread at a time.
class Device {
 public:
  /// Throws std::invalid_argument for an instruction set that cannot run here, and DeviceError, with the reason,
  /// when BackendChoice::vulkan cannot be had.
  explicit Device(const DeviceOptions& options = {});
  /// For the library's own use: a device on a back end that is already open.
  Device(const DeviceOptions& options, std::shared_ptr<Backend> backend);

  [[nodiscard]] Profile profile() const { return profile_; }
  [[nodiscard]] const Caps& caps() const { return caps_; }
  /// Such as "cpu/avx512" or "vulkan/NVIDIA L4".
  [[nodiscard]] std::string backend_name() const;
  /// Whether the default pool is ordinary memory. If so, wrapped pixels are best stretched where they lie; if not,
  /// they are best moved with update_surface and start_download.
  [[nodiscard]] bool on_cpu() const;
  /// Why BackendChoice::automatic took the CPU; else empty.
  [[nodiscard]] const std::string& why_cpu() const { return why_cpu_; }

  /// A surface that belongs to no texture, its bytes zero.
  Result<SurfacePtr> create_surface(const SurfaceDesc& desc);
  Result<SurfacePtr> create_offscreen_plain_surface(Size size, Format format, Pool pool = Pool::default_pool);
  Result<SurfacePtr> create_render_target(Size size, Format format, int samples = 1);
  Result<SurfacePtr> create_depth_stencil_surface(Size size, Format format, int samples = 1, bool discard = false);
  /// `top` describes level 0 and has one of the three texture kinds. `levels` 0 means all, down to 1x1.
  Result<Texture> create_texture(const SurfaceDesc& top, int levels = 1);
  Result<Texture> create_cube_texture(const SurfaceDesc& top, int levels = 1);
  /// An off-screen plain surface or a render target on the caller's pixels, which must outlive it. Copies nothing.
  Result<SurfacePtr> wrap(const ImageView& image, SurfaceKind kind = SurfaceKind::offscreen_plain,
                          Pool pool = Pool::default_pool);

  Status begin_scene();
  Status end_scene();

  /// Copies, scales and converts `source_rect` to `dest_rect`. `source_rect` is in stored pixels; an `orientation`
  /// needs the `video` profile.
  Status stretch_rect(const Surface* source, const std::optional<Rect>& source_rect, Surface* dest,
                      const std::optional<Rect>& dest_rect, Filter filter,
                      Orientation orientation = Orientation::identity);
  /// Copies from system memory to the default pool. The source may be changed as soon as this returns.
  Status update_surface(const Surface* source, const std::optional<Rect>& source_rect, Surface* dest,
                        const std::optional<Point>& dest_point = std::nullopt);
  /// Copies a render target to system memory.
  Status get_render_target_data(const Surface* render_target, Surface* dest);
  /// get_render_target_data without the wait: the pixels are in `dest` once its wait() or lock_rect() has returned.
  /// The render target may be drawn on again at once.
  Status start_download(const Surface* render_target, Surface* dest);
  /// Waits for all drawing and copying on the device. Nothing needs this for its result; it is for timing.
  Status finish();
  /// A YUV surface gets `color` in its own colour space.
  Status color_fill(Surface* surface, const std::optional<Rect>& rect, Color color);
  /// Whether stretch_rect converts between the two; `not_available` if not.
  Status check_device_format_conversion(Format source, Format dest) const;

  /// Managed DirectX's form of stretch_rect: throws InvalidCall.
  void stretch_rectangle(const Surface* source, const std::optional<Rect>& source_rect, Surface* dest,
                         const std::optional<Rect>& dest_rect, Filter filter) {
    stretch_rect(source, source_rect, dest, dest_rect, filter).check();
  }

 private:
  friend class Backdrop;
  friend class SwapChain;

  SurfacePtr allocate(const SurfaceDesc& desc);
  Result<Texture> create_faces(const SurfaceDesc& top, int levels, int faces);
  Status check_ours(const Surface* first, const Surface* second) const;
  /// stretch_rect with what only the library may ask for, and no checks.
  Status stretch(const Surface& source, Surface& dest, const Blit& blit);
  /// Blends `source` onto `matte` in `flat`, which it makes anew when the format or size has changed.
  Status flatten(const Surface& source, Color matte, SurfacePtr& flat);

  Profile profile_;
  Caps caps_;
  bool in_scene_ = false;
  std::string why_cpu_;
  std::shared_ptr<Backend> backend_;
};

}  // namespace stretchd::gpu

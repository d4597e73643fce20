#pragma once

#include <memory>
#include <string>

#include "gpu/core/blit_plan.hpp"
#include "gpu/core/fill_pattern.hpp"
#include "gpu/core/image.hpp"

namespace stretchd::gpu {

/// A surface's pixels, wherever a back end keeps them.
class Storage {
 public:
  virtual ~Storage() = default;
  /// One sample of every pixel, to read and write until unmap(), once all work on them has finished.
  virtual ImageView map(int sample) = 0;
  virtual void unmap() {}
  /// Returns once a copy into host memory has arrived.
  virtual void wait() {}
};

struct StorageDesc {
  Format format = Format::unknown;
  Size size;
  int samples = 1;
  bool on_device = false;  ///< In the default pool.
};

/// Moves pixels for Device, which has checked every argument. Storage comes from the same back end. Work on a
/// multisampled destination gives all its samples the same value. Failures are thrown: std::bad_alloc or DeviceError.
class Backend {
 public:
  virtual ~Backend() = default;
  [[nodiscard]] virtual std::string name() const = 0;
  /// Whether the default pool is ordinary memory.
  [[nodiscard]] virtual bool on_cpu() const = 0;

  /// Its bytes are zero.
  virtual std::unique_ptr<Storage> allocate(const StorageDesc& desc) = 0;
  virtual std::unique_ptr<Storage> wrap(const ImageView& image, bool on_device) = 0;

  /// Copies the bytes of the source's first sample. The formats are equal, and both rectangles on block boundaries.
  /// Host memory has been read on return, but may not be written until its Storage::wait().
  virtual void copy(Storage& source, Rect source_rect, Storage& dest, Point dest_point) = 0;
  /// Averages a multisampled source or decodes a DXTn one, then does what plan_blit() says.
  virtual void stretch(Storage& source, Storage& dest, const Blit& blit) = 0;
  /// Sets every sample whose cell `rect` touches.
  virtual void fill(Storage& dest, Rect rect, const FillPattern& pattern) = 0;
  /// Blends a picture with straight alpha onto the opaque `matte`. Both have one format and size, and one sample.
  virtual void flatten(Storage& source, Storage& dest, const FillPattern& matte) = 0;

  /// Waits for all work on the device.
  virtual void finish() {}
};

}  // namespace stretchd::gpu

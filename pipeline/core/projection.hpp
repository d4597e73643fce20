#pragma once

extern "C" {
#include <libavutil/spherical.h>
#include <libavutil/stereo3d.h>
}

#include <optional>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::inline core {

/// The flags that tell a player to show a frame as something other than one flat image.
struct Projection {
  std::optional<AVSphericalMapping> spherical;  ///< For 360° and 180° video.
  std::optional<AVStereo3D> stereo;             ///< For 3D video that has both eyes in each frame.
  /// How much a player widens each eye of `stereo`: 2 for half side-by-side, and 1/2 for half top-and-bottom.
  gpu::Ratio eye_stretch;
};

}  // namespace stretchd::pipeline::inline core

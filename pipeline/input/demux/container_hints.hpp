#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/input/demux/container_colors.hpp"

namespace stretchd::pipeline::input::demux {

using DisplayMatrix = std::array<std::int32_t, 9>;

/// The nearest of the eight orientations.
[[nodiscard]] gpu::Orientation orientation_of(const DisplayMatrix& matrix);

/// Pixels to hide at each edge.
struct Margins {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;
};

/// What a container says about all of its pictures.
struct ContainerHints {
  std::optional<gpu::Ratio> pixel_aspect;  ///< Overrules the codec's, unless it merely repeats it.
  gpu::Orientation orientation = gpu::Orientation::identity;
  Margins crop;
  Fields fields = Fields::progressive;
  HdrMetadata hdr;
  ContainerColors colors;
};

}  // namespace stretchd::pipeline::input::demux

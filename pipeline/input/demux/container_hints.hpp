#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/projection.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/input/demux/container_colors.hpp"

namespace stretchd::pipeline::input::demux {

using DisplayMatrix = std::array<std::int32_t, 9>;

/// Which of the eight orientations is nearest to `matrix`.
[[nodiscard]] gpu::Orientation orientation_of(const DisplayMatrix& matrix);

/// The rotation by a multiple of 90 degrees.
[[nodiscard]] gpu::Orientation clockwise(int degrees);

/// The orientation that does `first` and then `second`.
[[nodiscard]] gpu::Orientation combine(gpu::Orientation first, gpu::Orientation second);

/// How many rows of vertical blanking lie above the picture in a frame of this codec and size. IMX (D-10) encodes them.
[[nodiscard]] int blanking_rows(AVCodecID codec, gpu::Size coded);

/// The pixels to crop from each edge.
struct Margins {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;
};

/// The metadata that a container gives for all frames of its video.
struct ContainerHints {
  /// Overrides the codec's value, unless it only repeats that of the first frame.
  std::optional<gpu::Ratio> pixel_aspect;
  gpu::Orientation orientation = gpu::Orientation::identity;
  AVCodecID codec = AV_CODEC_ID_NONE;
  Margins crop;  ///< It applies to what is left once `blanking_rows` are removed.
  Fields fields = Fields::progressive;
  HdrMetadata hdr;
  ContainerColors colors;
  Projection projection;
};

}  // namespace stretchd::pipeline::input::demux

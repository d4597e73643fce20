#pragma once

#include "pipeline/core/video_frame.hpp"

/// Converts between libav's colour tags and those of the GPU stage.
namespace stretchd::pipeline::inline core {

/// Reads a frame's colour tags. Unspecified ones are guessed from `standard_definition`, as players do.
[[nodiscard]] Colors read_colors(const AVFrame& frame, bool standard_definition);

/// False for matrices, such as YCgCo, that `read_colors` can only approximate.
[[nodiscard]] bool is_supported(AVColorSpace matrix);

[[nodiscard]] AVColorSpace matrix_tag(const Colors& colors);
[[nodiscard]] AVColorRange range_tag(gpu::Range range);
[[nodiscard]] AVChromaLocation siting_tag(gpu::ChromaSiting siting);

}  // namespace stretchd::pipeline::inline core

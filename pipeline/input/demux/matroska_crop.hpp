#pragma once

#include <optional>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// The PixelCrop elements of the `video_track`th video track (from 0) of a Matroska file, which FFmpeg passes over
/// before version 7.1. Absent if there are none, or `file` cannot seek. Leaves the position in `file` as it was.
[[nodiscard]] std::optional<Margins> read_matroska_crop(AVIOContext& file, int video_track);

}  // namespace stretchd::pipeline::input::demux

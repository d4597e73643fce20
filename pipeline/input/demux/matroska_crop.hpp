#pragma once

#include <optional>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// The PixelCrop elements of video track number `video_track` (from 0) of a Matroska file. FFmpeg ignores them before
/// version 7.1. Absent if there are none or `file` cannot seek. The position in `file` is preserved.
[[nodiscard]] std::optional<Margins> read_matroska_crop(AVIOContext& file, int video_track);

}  // namespace stretchd::pipeline::input::demux

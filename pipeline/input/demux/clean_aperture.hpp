#pragma once

#include <optional>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// What the `clap` box of the `track`th track (from 0) of an MP4 or QuickTime file hides of a picture of size `coded`.
/// FFmpeg passes it over before version 7.1. Absent if there is none, it does not fit the picture, or `file` cannot
/// seek. Leaves the position in `file` as it was.
[[nodiscard]] std::optional<Margins> read_clean_aperture(AVIOContext& file, int track, gpu::Size coded);

}  // namespace stretchd::pipeline::input::demux

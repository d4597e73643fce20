#pragma once

#include <optional>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// The margins that the `clap` box of track number `track` (from 0) of an MP4 or QuickTime file crops from a frame of
/// size `coded`. FFmpeg ignores this box before version 7.1. Absent if there is no box, it does not fit the frame, or
/// `file` cannot seek. The position in `file` is preserved.
[[nodiscard]] std::optional<Margins> read_clean_aperture(AVIOContext& file, int track, gpu::Size coded);

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::demux {

/// Whether a demuxer's timestamps may leap, as a broadcast's do.
[[nodiscard]] bool may_be_discontinuous(const AVFormatContext& input);

/// Moves to somewhat before a keyframe that is not later than `target`, or back to the top where seeking turns out
/// not to be reliable. Returns false if it did not move at all. Both times are those of the stream `video`.
[[nodiscard]] bool seek_before(AVFormatContext& input, int video, Nanoseconds first_frame, Nanoseconds target);

}  // namespace stretchd::pipeline::input::demux

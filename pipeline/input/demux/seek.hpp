#pragma once

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::demux {

/// Whether the format's timestamps may jump, as those of a broadcast do.
[[nodiscard]] bool may_be_discontinuous(const AVFormatContext& input);

/// Seeks to a little before a keyframe at or before `target`, or rewinds to the start if seeking proves unreliable.
/// Returns false if it did not move at all. Both times are on the clock of the stream `video`.
[[nodiscard]] bool seek_before(AVFormatContext& input, int video, Nanoseconds first_frame, Nanoseconds target);

}  // namespace stretchd::pipeline::input::demux

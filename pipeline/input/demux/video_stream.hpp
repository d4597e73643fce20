#pragma once

#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/plan/input_info.hpp"

/// What a container's header says about its video.
namespace stretchd::pipeline::input::demux {

/// Whether a stream is video, and not cover art.
[[nodiscard]] bool is_video(const AVStream& stream);

/// The index of the main video stream. Cover art is never chosen, and a still image only if there is nothing else.
/// Among several streams it is the first that is marked as default; among a playlist's renditions, the largest.
[[nodiscard]] std::optional<int> choose_video_stream(const AVFormatContext& input);

/// Whether a stream is part of the same broadcast program or rendition as `video`.
[[nodiscard]] bool is_in_same_program(const AVFormatContext& input, int stream, int video);

[[nodiscard]] plan::VideoTiming timing_of(AVFormatContext& input, AVStream& video);

/// The frame rate for frames that are `period` apart, snapped to a common rate if one is close.
[[nodiscard]] AVRational rate_for_period(Nanoseconds period);

/// Whether the input is only a codec's stream or a series of images, with no container to time its frames.
[[nodiscard]] bool is_bare_stream(const AVFormatContext& input);

}  // namespace stretchd::pipeline::input::demux

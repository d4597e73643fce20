#pragma once

#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

/// The length that a container declares, and whether the input really is that long.
namespace stretchd::pipeline::input::demux {

/// The video's length according to the header. Absent if that is only an estimate, or if a timestamp jump could make it
/// wrong.
[[nodiscard]] std::optional<Nanoseconds> declared_length(const AVFormatContext& input, const AVStream& video);

// When the video and the longest audio stream end, on the input's clock. Absent unless the header says so for that
// stream.
[[nodiscard]] std::optional<Nanoseconds> declared_video_end(const AVFormatContext& input, const AVStream& video);
[[nodiscard]] std::optional<Nanoseconds> declared_audio_end(const AVFormatContext& input);

/// Whether a stream that ended at `reached` falls short of the `declared` end by more than a header may be off.
[[nodiscard]] bool is_clearly_short(Nanoseconds reached, Nanoseconds declared, const AVStream& video);

/// Whether an input of `size_bytes`, whose streams ended at the time `reached`, is certainly truncated.
[[nodiscard]] bool is_truncated(const AVFormatContext& input, const AVStream& video,
                                std::optional<std::int64_t> size_bytes, Nanoseconds reached);

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/input/demux/input_container.hpp"

/// Transport and program streams describe an audio stream only where it begins, which may be beyond the part that libav
/// normally probes.
namespace stretchd::pipeline::input::demux {

/// How many bytes must be probed to describe the audio streams that the first probe could not, or 0 if no packet of
/// theirs is found. Absent if there is no such stream or `input` cannot seek. If a value is returned, `input` has been
/// consumed and must be opened again.
[[nodiscard]] std::optional<std::int64_t> bytes_to_late_audio(AVFormatContext& input);

/// Like `find_video`, but probes at least `bytes` of the input without holding them in memory.
[[nodiscard]] int find_video_probing(InputContainer& source, std::int64_t bytes, std::int64_t max_pixels);

}  // namespace stretchd::pipeline::input::demux

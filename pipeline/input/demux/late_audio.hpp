#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/input/demux/input_container.hpp"

/// Transport and program streams describe their sound only where it begins, which may be past libav's usual probe.
namespace stretchd::pipeline::input::demux {

/// How many bytes must be probed to describe the sound that a first probe could not; 0 if none of it is found.
/// Absent if there is no such sound, or `input` cannot seek. Otherwise `input` is spent, and has to be opened again.
[[nodiscard]] std::optional<std::int64_t> bytes_to_late_audio(AVFormatContext& input);

/// `find_video`, probing at least `bytes` without holding them in memory.
[[nodiscard]] int find_video_probing(InputContainer& source, std::int64_t bytes, std::int64_t max_pixels);

}  // namespace stretchd::pipeline::input::demux

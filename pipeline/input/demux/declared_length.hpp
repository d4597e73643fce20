#pragma once

#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

/// How much a container promises, and whether it kept the promise.
namespace stretchd::pipeline::input::demux {

/// How long the video runs, by the header. Absent where that is a guess, or a jump of the clock could falsify it.
[[nodiscard]] std::optional<Nanoseconds> declared_length(const AVFormatContext& input, const AVStream& video);

/// Whether an input of `size_bytes` whose streams ran out at the time `reached` must have been cut off.
[[nodiscard]] bool is_truncated(const AVFormatContext& input, const AVStream& video,
                                std::optional<std::int64_t> size_bytes, Nanoseconds reached);

}  // namespace stretchd::pipeline::input::demux

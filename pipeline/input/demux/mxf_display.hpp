#pragma once

#include <optional>
#include <string_view>

#include "pipeline/input/demux/container_hints.hpp"

namespace stretchd::pipeline::input::demux {

/// The margins around the display rectangle that the first picture descriptor in the `header` of an MXF file (SMPTE
/// 377) gives, for frames that decode to the size `coded`. FFmpeg 5.1 ignores it. Absent if it is the whole frame, or
/// does not fit.
[[nodiscard]] std::optional<Margins> mxf_display_margins(std::string_view header, gpu::Size coded);

}  // namespace stretchd::pipeline::input::demux

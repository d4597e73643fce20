#pragma once

#include <string>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::input::demux {

/// Explains why FFmpeg gets no frame from `file`, if it is of a kind that is known not to work: a clause such as "it is
/// an animated WebP image, ...", and then a sentence of advice without its full stop. Otherwise the result is empty.
[[nodiscard]] std::string explain_unreadable(AVIOContext& file);

/// Whether an ASF file (WMV) declares Windows Media DRM.
[[nodiscard]] bool is_protected_asf(AVIOContext& file);

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <cstddef>
#include <cstdint>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::package {

/// MP4 and QuickTime store the distances between a stream's timestamps in 32 bits. Throws kEncodingFailed if `packet`
/// needs more, where libav would fail obscurely or close the gap. `last_dts` is that of the stream's previous packet,
/// or AV_NOPTS_VALUE.
void check_iso_media_gap(const AVPacket& packet, std::int64_t last_dts, AVRational time_base, std::size_t output_index);

}  // namespace stretchd::pipeline::package

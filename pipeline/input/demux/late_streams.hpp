#pragma once

#include "config/job.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/input/demux/input_container.hpp"

/// Transport streams, program streams and FLV have no header that describes every stream. One is described only where
/// it begins, which may be beyond the part that libav normally probes.
namespace stretchd::pipeline::input::demux {

/// Searches a second opening of `input` for audio, subtitle and video streams that the probe of `probed` did not
/// describe. Returns how many bytes must be probed to describe them all, or 0 if there are none. Throws Error.
[[nodiscard]] std::int64_t bytes_to_late_streams(const AVFormatContext& probed, const config::Input& input,
                                                 RunContext& context);

/// Like `probe_streams`, but probes at least `bytes` of the input without holding them in memory.
void probe_streams_until(InputContainer& source, std::int64_t bytes, std::int64_t max_pixels);

}  // namespace stretchd::pipeline::input::demux

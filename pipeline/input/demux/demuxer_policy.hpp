#pragma once

#include <string>
#include <string_view>

#include "pipeline/storage/location.hpp"

/// Most demuxers open further files through `io_open`, where the Access rules are enforced. A few use FFmpeg's
/// protocols directly, and the checks and lists here restrict those.
namespace stretchd::pipeline::input::demux {

/// Throws kInputNotConfined for a demuxer that could bypass `access`, and kInputNotMedia for one that renders text.
void check_demuxer(std::string_view name, const storage::Location& input, const Access& access);

/// The value for FFmpeg's `format_whitelist`, which nested demuxers inherit: every demuxer that `check_demuxer`
/// accepts.
[[nodiscard]] std::string allowed_demuxers(const storage::Location& input, const Access& access);

/// The value for FFmpeg's `protocol_whitelist`.
[[nodiscard]] std::string allowed_protocols(const storage::Location& input, const Access& access);

}  // namespace stretchd::pipeline::input::demux

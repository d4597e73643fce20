#pragma once

#include <string>
#include <string_view>

#include "pipeline/storage/location.hpp"

/// Most demuxers open further files through `io_open`, where an Access is applied. A few go to FFmpeg's protocols
/// directly; these lists hold those back.
namespace stretchd::pipeline::input::demux {

/// Throws kInputNotConfined for a demuxer that `access` cannot hold, and kInputNotMedia for one that shows text.
void check_demuxer(std::string_view name, const storage::Location& input, const Access& access);

/// FFmpeg's `format_whitelist`, which demuxers hand down to those that they nest: all that `check_demuxer` passes.
[[nodiscard]] std::string allowed_demuxers(const storage::Location& input, const Access& access);

/// FFmpeg's `protocol_whitelist`.
[[nodiscard]] std::string allowed_protocols(const storage::Location& input, const Access& access);

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <algorithm>
#include <string>

#include "pipeline/core/handles.hpp"

/// Reads parts of an open input that libav does not interpret, without disturbing its demuxer.
namespace stretchd::pipeline::input::demux {

/// Whether the input is one file that can be read in any order.
[[nodiscard]] bool is_seekable(const AVFormatContext& input);

/// Reads up to `count` bytes at `position`, and restores the previous read position. Empty if `file` cannot get there.
[[nodiscard]] std::string bytes_at(AVIOContext& file, std::int64_t position, std::int64_t count);

/// The `count` bytes at `offset` as a big-endian number. Bytes past the end count as zero.
[[nodiscard]] std::uint64_t big_endian(std::string_view bytes, std::size_t offset, std::size_t count);

/// `bytes` without its first `count`, and empty if it has no more.
[[nodiscard]] inline std::string_view after(std::string_view bytes, std::size_t count) {
  return bytes.substr(std::min(count, bytes.size()));
}

}  // namespace stretchd::pipeline::input::demux

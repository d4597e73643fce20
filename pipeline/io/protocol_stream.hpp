#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/io/byte_stream.hpp"
#include "pipeline/io/location.hpp"

namespace stretchd::pipeline {

enum class Direction { read, write };

/// An rtmp(s), srt or udp URL, through FFmpeg's own protocols. None of them follows a redirect. Throws kNetworkError.
[[nodiscard]] std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction,
                                                        std::stop_token stop);

}  // namespace stretchd::pipeline

#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {

enum class Direction { read, write };

/// A live job gives up on a peer that is silent for this long, and connects anew.
inline constexpr int kLiveSilenceSeconds = 5;

struct LinkOptions {
  bool live = false;    ///< Waits for ever for a peer to turn up, but only briefly for one that has fallen silent.
  bool listen = false;  ///< The URL is the address at which to wait for one RTMP or SRT publisher.
};

/// An rtmp(s), srt or udp URL, through FFmpeg's own protocols. None of them follows a redirect. Throws kNetworkError.
[[nodiscard]] std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction, LinkOptions link,
                                                        std::stop_token stop);

}  // namespace stretchd::pipeline::storage

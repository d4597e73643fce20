#pragma once

#include <memory>
#include <stop_token>

#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/retry.hpp"

namespace stretchd::pipeline::storage {

enum class Direction { read, write };

/// A live job reconnects if its peer is idle for this long.
inline constexpr int kLiveIdleTimeoutSeconds = 5;

struct ConnectionOptions {
  /// Waits indefinitely for a peer to appear, but only kLiveIdleTimeoutSeconds for one that has gone idle.
  bool live = false;
  bool listen = false;  ///< The URL is the address at which to wait for one RTMP or SRT publisher.
  Patience patience = Patience::brief;
};

/// Whether libav's `result` says that nobody answered, rather than that the peer refused what it was sent.
[[nodiscard]] bool is_unreachable(int result);

/// Opens an rtmp(s), srt or udp URL with FFmpeg's protocols, none of which follows redirects. Unless it is live,
/// it retries a peer that refuses the connection or cannot be reached. Throws kNetworkError.
[[nodiscard]] std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction,
                                                        ConnectionOptions connection, const std::stop_token& stop);

}  // namespace stretchd::pipeline::storage

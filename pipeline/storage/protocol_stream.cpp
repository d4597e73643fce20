#include "pipeline/storage/protocol_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <optional>
#include <thread>

#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kIdleTimeout{60};
constexpr const char* kUdpPayloadBytes = "1316";  // Seven MPEG-TS packets.
constexpr std::chrono::seconds kSrtDeliveryMargin{1};
constexpr long long kMaxSrtLatencyUs = 30'000'000;

bool is_multicast(const std::string& host) {
  if (host.find(':') != std::string::npos) return host.starts_with("ff");
  const int first_byte = std::atoi(host.c_str());
  return host.find_first_not_of("0123456789.") == std::string::npos && first_byte >= 224 && first_byte < 240;
}

/// Binds a live unicast input, or any loopback URL, to the URL's own address. FFmpeg would bind to every interface.
void set_udp_address(Dictionary& options, const Location& location, Direction direction, bool live) {
  const bool own_address = live && direction == Direction::read && !is_multicast(location.host);
  if (!own_address && !location.is_loopback()) return;
  options.set("localaddr", location.host == "localhost" ? "127.0.0.1" : location.host);
}

class ProtocolStream : public ByteStream {
 public:
  ProtocolStream(const Location& location, Direction direction, ConnectionOptions connection, std::stop_token stop)
      : url_(location.url),
        stop_(std::move(stop)),
        idle_timeout_(connection.live ? std::chrono::seconds(kLiveIdleTimeoutSeconds) : kIdleTimeout) {
    const std::string idle_timeout_us = std::to_string(std::chrono::microseconds(idle_timeout_).count());
    Dictionary options;
    options.set("protocol_whitelist", location.scheme + (location.scheme.starts_with("rtmp") ? ",tcp,tls" : ""));
    options.set("tls_verify", "1");
    // UDP has no connection to wait for, so a live job waits for its first datagram instead.
    uses_read_deadline_ = connection.live && location.scheme == "udp" && direction == Direction::read;
    if (!uses_read_deadline_) options.set("rw_timeout", idle_timeout_us);
    if (location.scheme == "udp" && direction == Direction::write) options.set("pkt_size", kUdpPayloadBytes);
    if (location.scheme == "udp") set_udp_address(options, location, direction, connection.live);
    if (location.scheme == "udp" && direction == Direction::read && !connection.live)
      options.set("timeout", idle_timeout_us);
    if (uses_read_deadline_) options.set("overrun_nonfatal", "1");
    if (connection.live) options.set("tcp_nodelay", "1");
    if (connection.listen) {
      options.set(location.scheme == "srt" ? "mode" : "listen", location.scheme == "srt" ? "listener" : "1");
    }
    if (connection.listen && !connection.live) deadline_ = Clock::now() + idle_timeout_;
    const AVIOInterruptCB interrupt{
        [](void* self) { return static_cast<int>(static_cast<ProtocolStream*>(self)->should_interrupt()); }, this};
    const int flags = direction == Direction::read ? AVIO_FLAG_READ : AVIO_FLAG_WRITE;
    const int mismatches_before = stream_key_mismatch_count();
    check(avio_open2(&context_, url_.c_str(), flags, &interrupt, options.address()),
          connection.listen ? "take a publisher at" : "connect to");
    deadline_.reset();
    const bool has_key = location.path.find('/', 1) < location.path.size() - 1;
    if (connection.listen && has_key && stream_key_mismatch_count() != mismatches_before) {
      avio_closep(&context_);
      throw Error(kNetworkError,
                  fmt::format("A publisher was turned away: its stream key is not that of {}.", config::quote(url_)));
    }
  }
  ~ProtocolStream() override { avio_closep(&context_); }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    if (uses_read_deadline_ && received_data_) deadline_ = Clock::now() + idle_timeout_;
    int count = 0;
    while (count == 0) count = avio_read_partial(context_, buffer.data(), static_cast<int>(buffer.size()));
    received_data_ = true;
    // RTMP and SRT streams end only when the peer disconnects, which both report as EIO.
    if (!stop_.stop_requested() && (count == AVERROR_EOF || count == AVERROR(EIO))) return 0;
    return check(count, "read from");
  }

  void write(std::span<const Bytes> pieces) override {
    for (const Bytes piece : pieces) avio_write(context_, piece.data(), static_cast<int>(piece.size()));
    avio_flush(context_);
    check(context_->error, "write to");
  }

  void finish() override {
    if (url_.starts_with("srt:")) await_srt_delivery();
    check(avio_closep(&context_), "close");
  }

 private:
  [[nodiscard]] bool should_interrupt() const {
    return stop_.stop_requested() || (deadline_ && Clock::now() > *deadline_);
  }

  /// An SRT receiver holds each packet for the agreed latency, and drops what it holds when the sender disconnects.
  void await_srt_delivery() const {
    constexpr std::string_view kKey = "latency=";
    const std::size_t at = url_.rfind(kKey);
    const long long latency_us = at == std::string::npos ? 0 : std::atoll(url_.c_str() + at + kKey.size());
    const auto wait = kSrtDeliveryMargin + std::chrono::microseconds(std::clamp(latency_us, 0LL, kMaxSrtLatencyUs));
    for (const auto end = std::chrono::steady_clock::now() + wait; std::chrono::steady_clock::now() < end;) {
      if (stop_.stop_requested()) throw canceled_error();
      std::this_thread::sleep_for(std::chrono::milliseconds(kStopPollMs));
    }
  }

  int check(int result, std::string_view verb) const {
    if (stop_.stop_requested() && result < 0) throw canceled_error();
    if (result >= 0) return result;
    // Avoid libav's logged message, because an RTMP server's refusal quotes the stream key.
    char reason[AV_ERROR_MAX_STRING_SIZE];
    av_strerror(result == AVERROR_EXIT ? AVERROR(ETIMEDOUT) : result, reason, sizeof reason);
    throw Error(kNetworkError, fmt::format("Cannot {} {}: {}. Check the address, any key, and that the peer is up.",
                                           verb, config::quote(url_), reason));
  }

  std::string url_;
  std::stop_token stop_;
  std::chrono::seconds idle_timeout_;
  std::optional<Clock::time_point> deadline_;
  bool uses_read_deadline_ = false;
  bool received_data_ = false;
  AVIOContext* context_ = nullptr;
};

}  // namespace

std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction, ConnectionOptions connection,
                                          std::stop_token stop) {
  return std::make_unique<ProtocolStream>(location, direction, connection, std::move(stop));
}

}  // namespace stretchd::pipeline::storage

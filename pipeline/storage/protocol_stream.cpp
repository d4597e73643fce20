#include "pipeline/storage/protocol_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <limits>
#include <optional>
#include <sstream>
#include <thread>

#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kIdleTimeout{60};
constexpr const char* kUdpPayloadBytes = "1316";  // Seven MPEG-TS packets.
/// A file job pauses for a millisecond after this much, so that a large frame does not overflow the receiver's buffer.
constexpr std::size_t kMaxUdpBurstBytes = 32 * 1316;
// How long a connection stays open after its last byte. An SRT player drops what it has not read when the sender
// disconnects, and it runs behind by the time that it took to probe the stream: in FFmpeg, up to seven seconds.
constexpr std::chrono::seconds kRtmpDrainTime{3};
constexpr std::chrono::seconds kSrtDrainTime{8};
constexpr std::chrono::seconds kLiveSrtDrainTime{1};
/// FFmpeg reports both a rejection and a lack of any answer as EIO, the second after three seconds.
constexpr std::chrono::seconds kMaxSrtRejectionTime{2};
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

/// An SRT receiver also holds each packet for the agreed latency.
std::chrono::microseconds drain_time(const Location& location, bool live) {
  if (location.scheme != "srt") return live || location.scheme == "udp" ? std::chrono::seconds(0) : kRtmpDrainTime;
  long long latency_us = 0;
  for (const char* name : {"latency", "peerlatency", "tsbpddelay"}) {
    latency_us = std::max(latency_us, std::atoll(location.parameter(name).value_or("").c_str()));
  }
  return (live ? kLiveSrtDrainTime : kSrtDrainTime) + std::chrono::microseconds(std::min(latency_us, kMaxSrtLatencyUs));
}

/// Whether FFmpeg sends a TLS connection to `host` through a proxy.
bool is_proxied(const std::string& host) {
  const char* proxy = std::getenv("http_proxy");
  if (proxy == nullptr || !std::string_view(proxy).starts_with("http://")) return false;
  const char* no_proxy = std::getenv("no_proxy");
  std::string exceptions = no_proxy != nullptr ? no_proxy : "";
  std::ranges::replace(exceptions, ',', ' ');
  std::istringstream words(exceptions);
  for (std::string domain; words >> domain;) {
    if (domain == "*") return false;
    domain.erase(0, domain.find_first_not_of("*."));
    if (host == domain || host.ends_with('.' + domain)) return false;
  }
  return true;
}

class ProtocolStream : public ByteStream {
 public:
  ProtocolStream(const Location& location, Direction direction, ConnectionOptions connection, std::stop_token stop)
      : url_(location.url),
        drain_time_(drain_time(location, connection.live)),
        limits_bursts_(location.scheme == "udp" && !connection.live),
        stop_(std::move(stop)),
        idle_timeout_(connection.live ? std::chrono::seconds(kLiveIdleTimeoutSeconds) : kIdleTimeout) {
    const std::string idle_timeout_us = std::to_string(std::chrono::microseconds(idle_timeout_).count());
    Dictionary options;
    options.set("protocol_whitelist",
                location.scheme + (location.scheme.starts_with("rtmp") ? ",tcp,tls,httpproxy" : ""));
    options.set("tls_verify", "1");
    if (const char* file = std::getenv("SSL_CERT_FILE")) options.set("ca_file", file);
    // A publisher polls for the server's messages every few packets. Through a proxy, FFmpeg's poll blocks for good.
    if (location.scheme == "rtmps" && direction == Direction::write && is_proxied(location.host)) {
      options.set("rtmp_flush_interval", std::to_string(std::numeric_limits<int>::max()));
    }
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
    const auto open = [&] {
      Dictionary copy;  // libav takes out the options that it uses.
      must(av_dict_copy(copy.address(), *options.address(), 0));
      const Clock::time_point start = Clock::now();
      const int opened = avio_open2(&context_, location.ffmpeg_url.c_str(), flags, &interrupt, copy.address());
      const bool unanswered =
          location.scheme == "srt" && opened == AVERROR(EIO) && Clock::now() - start > kMaxSrtRejectionTime;
      return unanswered ? AVERROR(ETIMEDOUT) : opened;
    };
    int result = open();
    for (Retry retry(connection.patience, stop_); is_unreachable(result) && !connection.live && !connection.listen;) {
      retry.wait_or_throw(failure(result, "connect to"));
      result = open();
    }
    check(result, connection.listen ? "take a publisher at" : "connect to");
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
    for (Bytes piece : pieces) {
      for (; limits_bursts_ && piece.size() > kMaxUdpBurstBytes; piece = piece.subspan(kMaxUdpBurstBytes)) {
        avio_write(context_, piece.data(), kMaxUdpBurstBytes);
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
      avio_write(context_, piece.data(), static_cast<int>(piece.size()));
    }
    avio_flush(context_);
    check(context_->error, "write to");
  }

  void finish() override {
    wait_until(Clock::now() + drain_time_, stop_, &ReadObserver::notify);
    check(avio_closep(&context_), "close");
  }

 private:
  [[nodiscard]] bool should_interrupt() const {
    return stop_.stop_requested() || (deadline_ && Clock::now() > *deadline_);
  }

  [[nodiscard]] Error failure(int result, std::string_view verb) const {
    // Avoid libav's logged message, because an RTMP server's refusal quotes the stream key.
    char reason[AV_ERROR_MAX_STRING_SIZE];
    av_strerror(result == AVERROR_EXIT ? AVERROR(ETIMEDOUT) : result, reason, sizeof reason);
    const bool is_refusal = result == AVERROR(EINVAL) || result == AVERROR(EPERM) || result == AVERROR(EACCES);
    return Error(kNetworkError, fmt::format("Cannot {} {}: {}. Check the address, any key, and that the peer is up.",
                                            verb, config::quote(url_), reason))
        .with_peer(0, !is_refusal);
  }

  int check(int result, std::string_view verb) const {
    if (result >= 0) return result;
    throw_if_stopped(stop_);
    throw failure(result, verb);
  }

  std::string url_;
  std::chrono::microseconds drain_time_;
  bool limits_bursts_;
  std::stop_token stop_;
  std::chrono::seconds idle_timeout_;
  std::optional<Clock::time_point> deadline_;
  bool uses_read_deadline_ = false;
  bool received_data_ = false;
  AVIOContext* context_ = nullptr;
};

}  // namespace

bool is_unreachable(int result) {
  return result == AVERROR(ECONNREFUSED) || result == AVERROR(ETIMEDOUT) || result == AVERROR(EHOSTUNREACH) ||
         result == AVERROR(ENETUNREACH);
}

std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction, ConnectionOptions connection,
                                          const std::stop_token& stop) {
  return std::make_unique<ProtocolStream>(location, direction, connection, stop);
}

}  // namespace stretchd::pipeline::storage

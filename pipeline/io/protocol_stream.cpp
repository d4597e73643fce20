#include "pipeline/io/protocol_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "config/spelling.hpp"
#include "pipeline/av/handles.hpp"
#include "pipeline/io/errors.hpp"

namespace stretchd::pipeline {
namespace {

constexpr const char* kSilenceMicroseconds = "60000000";
constexpr const char* kSevenTsPackets = "1316";
constexpr std::chrono::seconds kSrtMargin{1};
constexpr long long kLongestSrtLatencyUs = 30'000'000;

class ProtocolStream : public ByteStream {
 public:
  ProtocolStream(const Location& location, Direction direction, std::stop_token stop)
      : url_(location.url), stop_(std::move(stop)) {
    Dictionary options;
    options.set("protocol_whitelist", location.scheme + (location.scheme.starts_with("rtmp") ? ",tcp,tls" : ""));
    options.set("tls_verify", "1");
    options.set("rw_timeout", kSilenceMicroseconds);
    if (location.scheme == "udp" && direction == Direction::write) options.set("pkt_size", kSevenTsPackets);
    if (location.scheme == "udp" && direction == Direction::read) {
      options.set("timeout", kSilenceMicroseconds);
      // FFmpeg would listen on every interface.
      if (location.is_loopback()) options.set("localaddr", location.host == "localhost" ? "127.0.0.1" : location.host);
    }
    const AVIOInterruptCB interrupt{
        [](void* token) { return static_cast<int>(static_cast<std::stop_token*>(token)->stop_requested()); }, &stop_};
    const int flags = direction == Direction::read ? AVIO_FLAG_READ : AVIO_FLAG_WRITE;
    check(avio_open2(&context_, url_.c_str(), flags, &interrupt, options.address()), "connect to");
  }
  ~ProtocolStream() override { avio_closep(&context_); }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    int count = 0;
    while (count == 0) count = avio_read_partial(context_, buffer.data(), static_cast<int>(buffer.size()));
    // RTMP and SRT have no end of stream but the peer's hanging up, which both report as EIO.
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
  /// An SRT receiver holds each packet for the agreed latency, and drops what it holds when the sender hangs up.
  void await_srt_delivery() const {
    constexpr std::string_view kKey = "latency=";
    const std::size_t at = url_.rfind(kKey);
    const long long latency_us = at == std::string::npos ? 0 : std::atoll(url_.c_str() + at + kKey.size());
    const auto wait = kSrtMargin + std::chrono::microseconds(std::clamp(latency_us, 0LL, kLongestSrtLatencyUs));
    for (const auto end = std::chrono::steady_clock::now() + wait; std::chrono::steady_clock::now() < end;) {
      if (stop_.stop_requested()) throw canceled_error();
      std::this_thread::sleep_for(std::chrono::milliseconds(kStopPollMs));
    }
  }

  int check(int result, std::string_view verb) const {
    if (stop_.stop_requested() && result < 0) throw canceled_error();
    if (result >= 0) return result;
    // Not libav's logged words: an RTMP server's refusal quotes the stream key.
    char reason[AV_ERROR_MAX_STRING_SIZE];
    av_strerror(result, reason, sizeof reason);
    throw Error(kNetworkError, fmt::format("Cannot {} {}: {}. Check the address, any key, and that the peer is up.",
                                           verb, config::quote(url_), reason));
  }

  std::string url_;
  std::stop_token stop_;
  AVIOContext* context_ = nullptr;
};

}  // namespace

std::unique_ptr<ByteStream> open_protocol(const Location& location, Direction direction, std::stop_token stop) {
  return std::make_unique<ProtocolStream>(location, direction, std::move(stop));
}

}  // namespace stretchd::pipeline

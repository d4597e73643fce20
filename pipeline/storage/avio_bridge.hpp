#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <stop_token>

#include "pipeline/core/handles.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::storage {

/// Carries an exception out of a libav callback, which can only return an error code. It keeps the first exception.
class CallbackError {
 public:
  explicit CallbackError(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Stores the current exception, so call it in a catch block. Returns the error code to give libav.
  int store_current_exception() noexcept;
  /// Throws kCanceled if a stop was requested, and otherwise the stored exception, if there is one.
  void rethrow() const;
  /// Whether `rethrow` would throw.
  [[nodiscard]] bool occurred() const { return has_exception_ || stop_.stop_requested(); }
  /// A callback that interrupts libav once `occurred` is true.
  [[nodiscard]] AVIOInterruptCB interrupt_callback();

 private:
  std::stop_token stop_;
  mutable std::mutex mutex_;
  std::exception_ptr exception_;
  std::atomic<bool> has_exception_ = false;
};

/// Wraps a ByteStream in an AVIOContext, so that libav can read or write it.
class AvioBridge {
 public:
  enum class Use {
    read,
    write_blocks,   ///< Writes are buffered until a large block is full.
    write_packets,  ///< Each packet is written at once, for low latency.
  };

  AvioBridge(std::shared_ptr<ByteStream> stream, Use use, CallbackError& callback_error);
  AvioBridge(const AvioBridge&) = delete;
  AvioBridge& operator=(const AvioBridge&) = delete;
  ~AvioBridge();

  [[nodiscard]] AVIOContext* context() const { return context_; }
  [[nodiscard]] ByteStream& stream() const { return *stream_; }

  /// Flushes libav's buffer, then writes `pieces` straight to the stream. Throws Error.
  void write_direct(std::span<const Bytes> pieces);
  /// The highest offset that writing has reached, in bytes.
  [[nodiscard]] std::int64_t extent() const { return extent_; }

  /// Passes ownership of `bridge` to a demuxer or muxer. Set its `io_close2` to `close`, which destroys the bridge.
  [[nodiscard]] static AVIOContext* release_to_libav(std::unique_ptr<AvioBridge> bridge);
  static int close(AVFormatContext* owner, AVIOContext* context);

 private:
  static int on_read(void* opaque, std::uint8_t* buffer, int size);
  template <typename Byte>
  static int on_write(void* opaque, Byte* buffer, int size);
  static std::int64_t on_seek(void* opaque, std::int64_t offset, int whence);
  void publish_origin();
  void write(std::span<const Bytes> pieces);

  /// An object with AVOptions, by which a demuxer asks where a download came from.
  struct OriginOptions {
    const AVClass* av_class;
    const char* location;
    const char* mime_type;
  };

  std::shared_ptr<ByteStream> stream_;
  CallbackError& callback_error_;
  AVIOContext* context_ = nullptr;
  ByteStream::Origin origin_;
  OriginOptions origin_options_{};
  std::int64_t position_ = 0;
  std::int64_t extent_ = 0;
};

}  // namespace stretchd::pipeline::storage

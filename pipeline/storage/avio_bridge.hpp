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

/// Carries an exception across libav, which knows only error numbers. Keeps the first.
class CallbackError {
 public:
  explicit CallbackError(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Call in a catch block. Returns the error number for libav.
  int keep_current() noexcept;
  /// Throws kCanceled after a stop, else what was kept, if anything.
  void rethrow() const;
  /// Whether `rethrow` would throw.
  [[nodiscard]] bool occurred() const { return kept_any_ || stop_.stop_requested(); }
  /// Makes libav give up once `occurred`.
  [[nodiscard]] AVIOInterruptCB interrupt_callback();

 private:
  std::stop_token stop_;
  mutable std::mutex mutex_;
  std::exception_ptr kept_;
  std::atomic<bool> kept_any_ = false;
};

/// Shows a ByteStream to libav as an AVIOContext.
class AvioBridge {
 public:
  enum class Use {
    read,
    write_blocks,   ///< Bytes are gathered until a large block is full.
    write_packets,  ///< Each packet leaves at once, for someone who is watching.
  };

  AvioBridge(std::shared_ptr<ByteStream> stream, Use use, CallbackError& failure);
  AvioBridge(const AvioBridge&) = delete;
  AvioBridge& operator=(const AvioBridge&) = delete;
  ~AvioBridge();

  [[nodiscard]] AVIOContext* context() const { return context_; }
  [[nodiscard]] ByteStream& stream() const { return *stream_; }

  /// Writes past libav's buffer, after emptying it. Throws Error.
  void write_direct(std::span<const Bytes> pieces);
  /// The end of the furthest write.
  [[nodiscard]] std::int64_t extent() const { return extent_; }

  /// Gives `bridge` to a demuxer or muxer, which ends it with `close`, its `io_close2`.
  [[nodiscard]] static AVIOContext* lend(std::unique_ptr<AvioBridge> bridge);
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
  CallbackError& failure_;
  AVIOContext* context_ = nullptr;
  ByteStream::Origin origin_;
  OriginOptions origin_options_{};
  std::int64_t position_ = 0;
  std::int64_t extent_ = 0;
};

}  // namespace stretchd::pipeline::storage

#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::pipeline::storage {

using Bytes = std::span<const std::uint8_t>;

/// The longest that a blocking call waits before it checks its stop token again.
inline constexpr int kStopPollMs = 50;

/// A file, pipe or connection, open in one direction. Every call may throw Error; one that waits throws kCanceled
/// soon after its stop token is set.
class ByteStream {
 public:
  ByteStream() = default;
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  virtual ~ByteStream() = default;

  /// Reads at least one byte and returns the count. Returns 0 at the end of the stream.
  virtual std::size_t read(std::span<std::uint8_t> /*buffer*/) { throw Error(kInternalError, "Not readable."); }
  /// Writes all of `pieces`, in order.
  virtual void write(std::span<const Bytes> /*pieces*/) { throw Error(kInternalError, "Not writable."); }
  /// Call this after the last write.
  virtual void finish() {}

  [[nodiscard]] virtual bool seekable() const { return false; }
  virtual void seek(std::int64_t /*offset*/) { throw Error(kInternalError, "Not seekable."); }
  [[nodiscard]] virtual std::optional<std::int64_t> size() const { return std::nullopt; }

  /// Opens what has been written so far for reading, as MP4's fast start needs. Null unless this is a regular file.
  [[nodiscard]] virtual std::unique_ptr<ByteStream> read_back() const { return nullptr; }

  /// A download's final URL after redirects, and its media type. Both are empty for other streams.
  struct Origin {
    std::string url;
    std::string media_type;
  };
  [[nodiscard]] virtual Origin origin() const { return {}; }
};

void write_text(ByteStream& stream, std::string_view text);
/// Reads to the end of `stream`, or until about `max_bytes` have been read.
[[nodiscard]] std::string read_text(ByteStream& stream, std::size_t max_bytes);

}  // namespace stretchd::pipeline::storage

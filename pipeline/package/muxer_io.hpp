#pragma once

#include <memory>
#include <string>

#include "pipeline/storage/avio_bridge.hpp"

namespace stretchd::pipeline::package {

/// Connects a libav muxer to a ByteStream, and to nothing else. Errors carry the given JSON pointer.
class MuxerIo {
 public:
  /// `stop` interrupts any write.
  MuxerIo(std::shared_ptr<storage::ByteStream> stream, storage::AvioBridge::Use use, std::string json_pointer,
          std::stop_token stop);

  /// `muxer` has to be freed before this object.
  void attach(AVFormatContext& muxer);

  /// False for a pipe or a stream, where MP4 has to be fragmented.
  [[nodiscard]] bool seekable() const { return bridge_.stream().seekable(); }
  [[nodiscard]] std::int64_t bytes() const { return bridge_.extent(); }

  // All of these throw Error.
  /// Appends `pieces` to what the muxer has written, straight from the caller's memory.
  void write_direct(std::span<const storage::Bytes> pieces);
  /// Passes on the bytes that libav has buffered.
  void flush();
  /// Call this after the trailer. It finishes the stream.
  void finish();
  /// If the muxer failed because of its I/O, throws the cause: a stop, a full disk, or a closed pipe or connection.
  void throw_if_failed() const;

 private:
  static int on_open(AVFormatContext* muxer, AVIOContext** opened, const char* url, int flags, AVDictionary** options);

  std::string json_pointer_;
  storage::CallbackError failure_;
  storage::AvioBridge bridge_;
};

}  // namespace stretchd::pipeline::package

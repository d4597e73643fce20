#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::jobs::chunks {

// A part's file holds the packets that the outputs' muxers would have been given, and then a PartSummary, each with a
// checksum. It is not a media container, because all containers round timestamps or lose durations or side data.

class PartWriter {
 public:
  explicit PartWriter(storage::ByteStream& stream) : stream_(stream) {}

  /// The join writes an audio or subtitle packet when the video has reached its `video_time`. Thread-safe. Throws
  /// Error.
  void write(std::size_t output, int stream, const AVPacket& packet, Nanoseconds video_time = 0);
  /// Writes `summary` and finishes the stream. The result has only its sizes set. Throws Error.
  [[nodiscard]] PartFile finish(const PartSummary& summary);

 private:
  storage::ByteStream& stream_;
  std::mutex mutex_;
  std::int64_t bytes_ = 0;
};

struct StoredPacket {
  PacketPtr packet;  ///< Its `stream_index` is the stream's number in the PacketSink.
  Nanoseconds video_time = 0;
};

/// Reads what a PartWriter wrote. Once it has found the file to be damaged, it returns nothing more.
class PartReader {
 public:
  /// A null `stream` counts as a damaged file.
  PartReader(std::unique_ptr<storage::ByteStream> stream, const PartFile& file);

  /// Absent if the file is damaged.
  [[nodiscard]] std::optional<PartSummary> summary();
  /// The next packet of `output`. It is null at the end, and if the file is damaged.
  [[nodiscard]] StoredPacket next(std::size_t output);
  [[nodiscard]] bool damaged() const { return !stream_; }

 private:
  struct Header;
  friend class PartWriter;

  [[nodiscard]] bool read(std::span<std::uint8_t> buffer);
  [[nodiscard]] std::optional<Header> read_header(std::int64_t position);
  [[nodiscard]] PacketPtr read_packet(const Header& header);

  std::unique_ptr<storage::ByteStream> stream_;  ///< Null once the file has proved to be damaged.
  std::int64_t file_bytes_;
  std::int64_t summary_offset_;
  std::int64_t position_ = 0;
};

}  // namespace stretchd::pipeline::jobs::chunks

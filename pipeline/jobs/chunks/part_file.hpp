#pragma once

#include <mutex>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"

/// A part's file: the packets that its outputs' muxers would have been given, and then its notes, each with a checksum.
/// It is no media container, because each of those rounds times, or loses durations or side data.
namespace stretchd::pipeline {

struct StoredPacket {
  PacketPtr packet;     ///< With the muxer's stream index.
  Nanoseconds due = 0;  ///< How far the video had come when it was made.
};

/// Removes its file unless it was finished. Throws Error or RestartRequest.
class PartWriter {
 public:
  explicit PartWriter(const PartFolder& folder);
  PartWriter(const PartWriter&) = delete;
  PartWriter& operator=(const PartWriter&) = delete;
  ~PartWriter();

  /// From any thread.
  void write(std::size_t output, int stream, const AVPacket& packet, Nanoseconds due = 0);
  /// Makes the file durable.
  [[nodiscard]] PartFile finish(const PartSummary& notes);

 private:
  void append(std::span<const std::uint8_t> bytes);

  const PartFolder& folder_;
  std::string name_;
  FileDescriptor file_;
  std::mutex mutex_;
  std::int64_t bytes_ = 0;
  bool finished_ = false;
};

/// Throws RestartRequest if the file is missing or damaged, and then removes it so that the part is made again.
class PartReader {
 public:
  PartReader(const PartFolder& folder, const PartFile& file);

  [[nodiscard]] PartSummary notes() const;
  /// The next packet of `output`; a null one at the end.
  [[nodiscard]] StoredPacket next(std::size_t output);

 private:
  struct Header;
  friend class PartWriter;

  void read(void* to, std::int64_t size, std::int64_t position) const;
  [[nodiscard]] Header read_header(std::int64_t position) const;
  [[nodiscard]] PacketPtr read_packet(const Header& header, std::int64_t position) const;
  [[noreturn]] void give_up() const;

  const PartFolder& folder_;
  const PartFile& part_;
  FileDescriptor file_;
  std::int64_t position_ = 0;
};

}  // namespace stretchd::pipeline

#pragma once

#include <memory>
#include <vector>

#include "pipeline/storage/byte_stream.hpp"

namespace stretchd::pipeline::package {

/// Turns a transport stream into M2TS, by putting an arrival time of four bytes before each packet. FFmpeg's own M2TS
/// mode is not used, because it hides AAC, MP3 and Opus from players by marking them as private data.
class M2tsStream final : public storage::ByteStream {
 public:
  static constexpr int kTransportPacketBytes = 188;
  static constexpr int kPacketBytes = 192;

  explicit M2tsStream(std::shared_ptr<storage::ByteStream> file) : file_(std::move(file)) {}

  void write(std::span<const storage::Bytes> pieces) override;
  void finish() override { file_->finish(); }
  [[nodiscard]] bool seekable() const override { return file_->seekable(); }

 private:
  std::shared_ptr<storage::ByteStream> file_;
  std::vector<std::uint8_t> pending_;  ///< The start of a packet whose end has not been written yet.
  std::uint32_t arrival_time_ = 0;     ///< The last PCR, in ticks of 27 MHz.
};

}  // namespace stretchd::pipeline::package

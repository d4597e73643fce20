#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <string_view>

#include "pipeline/core/handles.hpp"

namespace stretchd::fuzz {

/// A seekable AVIOContext that reads `bytes`, which must outlive it. As in a real file, a seek may pass the end.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) : bytes_(bytes) {
    constexpr int kBufferBytes = 64;  // Small, so that short inputs need real seeks too.
    auto* buffer = static_cast<unsigned char*>(pipeline::allocated(av_malloc(kBufferBytes)));
    io_ = pipeline::allocated(avio_alloc_context(buffer, kBufferBytes, 0, this, read, nullptr, seek));
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() {
    av_free(io_->buffer);
    avio_context_free(&io_);
  }

  [[nodiscard]] AVIOContext& io() const { return *io_; }

 private:
  static int read(void* opaque, std::uint8_t* to, int size) {
    auto& self = *static_cast<MemoryFile*>(opaque);
    if (self.position_ >= std::ssize(self.bytes_)) return AVERROR_EOF;
    const std::string_view part = self.bytes_.substr(self.position_, size);
    std::ranges::copy(part, to);
    self.position_ += std::ssize(part);
    return static_cast<int>(part.size());
  }

  static std::int64_t seek(void* opaque, std::int64_t offset, int whence) {
    auto& self = *static_cast<MemoryFile*>(opaque);
    if (whence == AVSEEK_SIZE) return std::ssize(self.bytes_);
    if (whence != SEEK_SET || offset < 0) return AVERROR(EINVAL);
    return self.position_ = offset;
  }

  std::string_view bytes_;
  std::int64_t position_ = 0;
  AVIOContext* io_ = nullptr;
};

/// Stands in for an input that FFmpeg's demuxer `format` has opened, so that our parsers also see the files that it
/// would refuse. It has `tracks` video streams, and has been read up to the middle.
class FakeInput {
 public:
  FakeInput(const char* format, std::string_view bytes, int tracks = 1)
      : file_(bytes), context_(pipeline::allocated(avformat_alloc_context())), position_(std::ssize(bytes) / 2) {
    context_->iformat = av_find_input_format(format);
    context_->pb = &file_.io();
    for (int i = 0; i < tracks; ++i) {
      AVStream* stream = pipeline::allocated(avformat_new_stream(context_.get(), nullptr));
      stream->id = i;
      stream->codecpar->codec_type = AVMEDIA_TYPE_VIDEO;
    }
    avio_seek(context_->pb, position_, SEEK_SET);
    next_byte_ = bytes.empty() ? 0 : static_cast<std::uint8_t>(bytes[position_]);
  }

  [[nodiscard]] AVFormatContext& context() const { return *context_; }
  [[nodiscard]] AVStream& last_track() const { return *pipeline::streams_of(*context_).back(); }
  /// Whether the demuxer would go on from where it was. Ask only once, since it reads a byte.
  [[nodiscard]] bool reads_on() const {
    return avio_tell(context_->pb) == position_ && avio_r8(context_->pb) == next_byte_;
  }

 private:
  MemoryFile file_;
  std::unique_ptr<AVFormatContext, pipeline::FreeByValue<avformat_free_context>> context_;
  std::int64_t position_;
  int next_byte_ = 0;
};

}  // namespace stretchd::fuzz

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/frame_pool.hpp"

namespace stretchd::pipeline::input::demux {

/// Reads the frames of a Y4M or headerless input directly into pooled buffers, which the decoder then passes on.
/// libav's own demuxers would allocate a new buffer for each frame.
class RawVideoReader {
 public:
  [[nodiscard]] static bool reads(const AVFormatContext& input);

  /// `input` must have just been opened.
  explicit RawVideoReader(AVFormatContext& input);

  /// Behaves like av_read_frame. A partial frame at the end is not returned.
  int read(AVPacket& packet);
  /// Seeks to frame `index`. If that is not possible, it returns false and keeps its position.
  bool seek(std::int64_t index);

  [[nodiscard]] std::int64_t frame_bytes() const { return frame_bytes_; }
  [[nodiscard]] std::int64_t frames_in(std::int64_t file_bytes) const {
    return (file_bytes - first_byte_) / stride_bytes_;
  }
  /// Whether the input ended in the middle of a frame, or had an invalid frame header.
  [[nodiscard]] bool truncated() const { return truncated_; }

 private:
  bool skip_frame_header();

  AVIOContext& io_;
  bool y4m_;
  int frame_bytes_;
  std::int64_t stride_bytes_;
  std::int64_t first_byte_;
  std::int64_t next_index_ = 0;
  bool truncated_ = false;
  bool has_frame_parameters_ = false;  ///< Whether any Y4M frame header read so far had parameters.
  BufferPool pool_;
};

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/frame_pool.hpp"

namespace stretchd::pipeline::input::demux {

/// Reads the frames of a Y4M or headerless input straight into pooled buffers, which the decoder then passes on.
/// libav's own demuxers allocate each one afresh.
class RawVideoReader {
 public:
  [[nodiscard]] static bool reads(const AVFormatContext& input);

  /// `input` has just been opened.
  explicit RawVideoReader(AVFormatContext& input);

  /// As av_read_frame. A partial frame at the end is not returned.
  int read(AVPacket& packet);
  /// Goes to frame `index`; false, having gone nowhere, if that cannot be done.
  bool seek(std::int64_t index);

  [[nodiscard]] std::int64_t frame_bytes() const { return frame_bytes_; }
  [[nodiscard]] std::int64_t frames_in(std::int64_t file_bytes) const { return (file_bytes - first_byte_) / stride_; }
  /// Whether the input ended, or stopped making sense, in the middle of a frame.
  [[nodiscard]] bool truncated() const { return truncated_; }

 private:
  bool skip_frame_header();

  AVIOContext& io_;
  bool y4m_;
  int frame_bytes_;
  std::int64_t stride_;
  std::int64_t first_byte_;
  std::int64_t next_index_ = 0;
  bool truncated_ = false;
  bool has_frame_parameters_ = false;  ///< In any of the Y4M frame headers that have been read.
  BufferPool pool_;
};

}  // namespace stretchd::pipeline::input::demux

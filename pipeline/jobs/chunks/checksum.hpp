#pragma once

#include <span>
#include <string>

#include "pipeline/core/video_frame.hpp"

struct AVMurMur3;

namespace stretchd::pipeline::jobs::chunks {

/// Tells whether two workers have seen the same thing.
class Checksum {
 public:
  Checksum();

  void add(std::span<const std::uint8_t> bytes);
  /// Its time, look, pixels and captions.
  void add(const VideoFrame& picture);
  void add(const FrameFormat& format);

  /// Nothing can be added afterwards.
  [[nodiscard]] std::string finish();

 private:
  template <class... Values>
  void add_values(const Values&... values);

  std::unique_ptr<AVMurMur3, FreeByValue<av_free>> state_;
};

/// Covers all of a frame that an output's plan depends on. Stored chunk plans hold it, so its value is fixed.
[[nodiscard]] std::string format_checksum(const FrameFormat& format);

}  // namespace stretchd::pipeline::jobs::chunks

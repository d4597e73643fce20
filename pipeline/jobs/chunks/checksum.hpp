#pragma once

#include <span>
#include <string>

#include "pipeline/core/video_frame.hpp"

struct AVMurMur3;

namespace stretchd::pipeline::jobs::chunks {

/// A non-cryptographic hash, used to check that two workers got the same frames or codec headers.
class Checksum {
 public:
  Checksum();

  void add(std::span<const std::uint8_t> bytes);
  /// Adds the frame's timestamp, format, pixels and captions.
  void add(const VideoFrame& video);
  void add(const FrameFormat& format);

  /// Nothing can be added afterwards.
  [[nodiscard]] std::string finish();

 private:
  template <class... Values>
  void add_values(const Values&... values);

  std::unique_ptr<AVMurMur3, FreeByValue<av_free>> state_;
};

/// Covers every property of a frame that an output's plan depends on. Stored chunk plans contain this checksum, so the
/// way it is computed must not change.
[[nodiscard]] std::string format_checksum(const FrameFormat& format);

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <functional>
#include <optional>
#include <queue>
#include <string>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

/// What makes the packets of several runs of an encoder look like those of one.
namespace stretchd::pipeline::jobs::chunks {

/// A digest of the header that a stream's packets depend on.
[[nodiscard]] std::string header_checksum(const AVCodecParameters& video);

/// Removes the note of its settings that x264 or x265 puts into its first packet.
void drop_encoder_sei(AVCodecID codec, AVPacket& packet);

/// An encoder that reorders frames makes up the first few decoding times, and at a seam those may collide with the
/// last of the chunk before. This gives each packet the time that it would have had: that of the frame shown `delay`
/// places earlier.
class DecodingClock {
 public:
  DecodingClock(int delay, Nanoseconds period) : delay_(delay), period_(period) {}

  void stamp(AVPacket& packet);

 private:
  int delay_;
  Nanoseconds period_;
  std::priority_queue<Nanoseconds, std::vector<Nanoseconds>, std::greater<>> unused_;
};

}  // namespace stretchd::pipeline::jobs::chunks

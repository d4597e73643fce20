#pragma once

#include <functional>
#include <optional>
#include <queue>
#include <string>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

/// These functions make the packets of separately encoded chunks look like the output of one encoder.
namespace stretchd::pipeline::jobs::chunks {

/// A checksum of the codec header (extradata) that a stream's packets depend on, without the encoder's settings SEI.
[[nodiscard]] std::string header_checksum(const AVCodecParameters& video);

/// Removes the SEI message in which x264 or x265 records its settings in its first packet.
void drop_encoder_sei(AVCodecID codec, AVPacket& packet);

/// Recomputes the dts of joined packets. An encoder that reorders frames extrapolates its first few dts values, and at
/// a chunk boundary those may collide with the last ones of the previous chunk. Each packet gets the dts that it would
/// have had in an unsplit run: the pts of the frame that is shown `delay` frames earlier.
class DtsGenerator {
 public:
  DtsGenerator(int delay, Nanoseconds period) : delay_(delay), period_(period) {}

  void assign_dts(AVPacket& packet);

 private:
  int delay_;
  Nanoseconds period_;
  std::priority_queue<Nanoseconds, std::vector<Nanoseconds>, std::greater<>> pending_pts_;
};

}  // namespace stretchd::pipeline::jobs::chunks

#pragma once

#include <deque>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {

/// Merges the packets of a video and its audio into the order in which HLS segments need them: by decoding time, except
/// that a keyframe comes just before the audio that plays with it. Each segment then has the audio of its own frames,
/// however far the encoder reorders them.
class Interleaver {
 public:
  /// `pop` waits for a stream until the others are `max_wait` ahead of it, or fill the memory that is allowed.
  explicit Interleaver(Nanoseconds max_wait) : max_wait_(max_wait) {}

  /// The first stream is the video.
  void add_stream() { queues_.emplace_back(); }
  /// The packet's times are in nanoseconds.
  void push(int stream, PacketPtr packet);
  /// Says that no more packets will come, so `pop` need not wait for any stream.
  void finish() { finished_ = true; }

  /// Returns the next packet, with its stream in `stream_index`, or null while some stream may still deliver an earlier
  /// one.
  [[nodiscard]] PacketPtr pop();

 private:
  Nanoseconds max_wait_;
  std::vector<std::deque<PacketPtr>> queues_;  ///< Indexed by stream.
  std::int64_t bytes_ = 0;
  bool finished_ = false;
};

}  // namespace stretchd::pipeline::package

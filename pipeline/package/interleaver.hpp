#pragma once

#include <deque>
#include <vector>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::package {

/// Merges the packets of several streams into DTS order, as libav's muxers do internally.
class Interleaver {
 public:
  /// Times that round to the same tick of `time_base` are equal, and the stream with the lower number goes first.
  explicit Interleaver(AVRational time_base) : time_base_(time_base) {}

  void add_stream() { queues_.emplace_back(); }
  /// The packet's times are in nanoseconds.
  void push(int stream, PacketPtr packet);
  /// Says that no more packets will come, so `pop` need not wait for any stream.
  void finish() { finished_ = true; }
  /// Returns the next packet, with its stream in `stream_index`, or null while some stream may still deliver an earlier
  /// one. It does not wait for a stream that has fallen more than ten seconds behind.
  [[nodiscard]] PacketPtr pop();

 private:
  AVRational time_base_;
  std::vector<std::deque<PacketPtr>> queues_;  ///< Indexed by stream.
  bool finished_ = false;
};

}  // namespace stretchd::pipeline::package

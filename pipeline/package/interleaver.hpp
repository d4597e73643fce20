#pragma once

#include <deque>
#include <vector>

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::package {

/// Merges the packets of several streams into the order of their decoding times, as libav's muxers do internally.
class Interleaver {
 public:
  /// Times that round to the same tick of `time_base` are equal, and the stream with the lower number goes first.
  explicit Interleaver(AVRational time_base) : time_base_(time_base) {}

  void add_stream() { queues_.emplace_back(); }
  /// The packet's times are in nanoseconds.
  void push(int stream, PacketPtr packet);
  /// No packet follows, so `pop` need not wait for any stream.
  void finish() { finished_ = true; }
  /// The next packet, with its stream in `stream_index`. Null while a stream may yet bring an earlier one. A stream
  /// that has fallen ten seconds behind is not waited for.
  [[nodiscard]] PacketPtr pop();

 private:
  AVRational time_base_;
  std::vector<std::deque<PacketPtr>> queues_;  ///< By stream.
  bool finished_ = false;
};

}  // namespace stretchd::pipeline::package

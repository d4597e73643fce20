#pragma once

#include <deque>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::package {

/// Merges the packets of a video and its other streams into one sequence.
class Interleaver {
 public:
  enum class Order {
    decoding,
    /// By decoding time, except that a keyframe comes just before the audio that plays with it. Each HLS segment then
    /// has the audio of its own frames, however far the encoder reorders them.
    segments,
  };

  /// `pop` waits for a stream until the others are `max_wait` ahead of it, or fill the memory that is allowed.
  explicit Interleaver(Nanoseconds max_wait, Order order = Order::segments) : max_wait_(max_wait), order_(order) {}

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
  [[nodiscard]] Nanoseconds position_of(const AVPacket& packet) const;

  Nanoseconds max_wait_;
  Order order_;
  std::vector<std::deque<PacketPtr>> queues_;  ///< Indexed by stream.
  std::int64_t bytes_ = 0;
  bool finished_ = false;
};

}  // namespace stretchd::pipeline::package

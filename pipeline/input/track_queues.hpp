#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input {

/// Holds the packets of audio and subtitle streams that have been read, and gives them out in order of time.
class TrackQueues {
 public:
  void add_stream(int stream, bool is_audio) { queues_[stream].is_audio = is_audio; }
  [[nodiscard]] bool has_stream(int stream) const { return queues_.contains(stream); }

  /// Whether `packet` comes after those of its stream that have been pushed. For a second reading of the same input.
  [[nodiscard]] bool is_new(const AVPacket& packet);
  /// Records that the packet's stream has been read this far. A packet that is not `wanted` is then dropped.
  void push(PacketPtr packet, bool wanted);
  void drop_unless(const std::function<bool(const AVPacket&)>& is_wanted);
  /// Forgets all packets, and how far the streams have been read.
  void clear();

  /// The time of the packet that `pop` would return. One without a timestamp is due at once.
  [[nodiscard]] std::optional<Nanoseconds> earliest() const;
  /// Null if there is none.
  PacketPtr pop();
  [[nodiscard]] bool is_full() const;

  /// How far every audio stream has been read: kForever if there is none, and -kForever if one has had no packet.
  [[nodiscard]] Nanoseconds audio_reached() const;
  [[nodiscard]] bool has_seen(int stream) const { return queues_.at(stream).reached > -kForever; }

 private:
  struct Queue {
    bool is_audio = false;
    std::deque<PacketPtr> packets;
    Nanoseconds last_pts = -kForever;
    Nanoseconds reached = -kForever;
    bool caught_up = false;  ///< `is_new` has been true for one of its packets.
  };

  std::map<int, Queue> queues_;
  std::size_t bytes_ = 0;
};

}  // namespace stretchd::pipeline::input

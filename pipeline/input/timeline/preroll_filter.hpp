#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

/// Spares the decoder every packet before the last keyframe that is not later than a start time. It needs no
/// seeking, so it also serves pipes and inputs whose clock jumps.
class PrerollFilter {
 public:
  /// The default lets everything through.
  explicit PrerollFilter(std::optional<Nanoseconds> start = std::nullopt) : start_(start) {}

  /// When the frame of a packet is shown; or, if the container does not say, a time by which it has been.
  [[nodiscard]] static Nanoseconds shown_by(const AVPacket& packet);

  /// Takes the next video packet. Returns whether that made it drop earlier ones.
  bool push(PacketPtr packet);
  /// No packet follows.
  void finish() { start_.reset(); }
  /// The next packet to decode; null while it is too early to say.
  [[nodiscard]] PacketPtr pop();

 private:
  std::optional<Nanoseconds> start_;
  std::optional<Nanoseconds> last_time_;
  std::deque<PacketPtr> held_;
  std::size_t held_bytes_ = 0;
  int untimed_in_a_row_ = 0;
};

}  // namespace stretchd::pipeline::input::timeline

#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

/// Drops the video packets before the last keyframe at or before a start time, so that they need not be decoded. It
/// does not seek, so it also works for pipes and for inputs whose timestamps jump.
class PrerollFilter {
 public:
  /// Without a `start`, every packet is passed on.
  explicit PrerollFilter(std::optional<Nanoseconds> start = std::nullopt) : start_(start) {}

  /// The presentation time of a packet, or an upper estimate of it if the container gives none.
  [[nodiscard]] static Nanoseconds latest_presentation_time(const AVPacket& packet);

  /// Takes the next video packet. Returns whether earlier packets were dropped as a result.
  bool push(PacketPtr packet);
  /// Signals the end of the stream, which releases the held packets.
  void finish() { start_.reset(); }
  /// The next packet to decode. Null if there is none, or if a later keyframe may still make it unnecessary.
  [[nodiscard]] PacketPtr pop();

  [[nodiscard]] std::int64_t held_bytes() const { return static_cast<std::int64_t>(held_bytes_); }

 private:
  std::optional<Nanoseconds> start_;
  std::optional<Nanoseconds> last_decode_time_;
  std::deque<PacketPtr> held_;
  std::size_t held_bytes_ = 0;
  int untimed_in_a_row_ = 0;
};

}  // namespace stretchd::pipeline::input::timeline

#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

struct StreamClock {
  AVRational time_base{1, 90000};
  int wrap_bits = 64;
  /// True for video and audio. Subtitles are sparse, so they follow the other streams across a jump.
  bool continuous = true;
  /// The container has only presentation times, which go back and forth by any amount between keyframes.
  bool guessed_dts = false;
};

/// Joins a demuxer's timestamps into one continuous timeline by undoing wraparounds and closing jumps. Streams that
/// jump together are shifted by the same amount, so they stay in sync.
class Splicer {
 public:
  /// A step backward is always treated as a jump. With `may_be_discontinuous`, so is a long step forward, which is
  /// otherwise a real pause. With `live`, a jump means a new sender, and all streams take the new offset, including
  /// those that were already running.
  explicit Splicer(bool may_be_discontinuous, bool live = false)
      : may_be_discontinuous_(may_be_discontinuous), live_(live) {}

  /// Rewrites the packet's pts, dts and duration in nanoseconds. Missing times stay missing.
  void splice(AVPacket& packet, const StreamClock& clock);

  /// The latest time that any continuous stream has reached.
  [[nodiscard]] std::optional<Nanoseconds> front() const { return front_; }
  [[nodiscard]] int jumps() const { return jumps_; }

 private:
  struct Track {
    std::optional<Nanoseconds> last_decode_time;  ///< The decoding time of the last packet, with the offset applied.
    Nanoseconds duration = 0;                     ///< The duration of that packet.
    Nanoseconds offset = 0;
    Nanoseconds previous_offset = 0;
  };

  /// A packet's times before the offset is added.
  struct Times {
    Nanoseconds decode = 0;
    Nanoseconds presentation = 0;
    Nanoseconds reorder = 0;  ///< How far `decode` may go backward because of frame reordering.
  };

  void unwrap(AVPacket& packet, const StreamClock& clock);
  [[nodiscard]] Nanoseconds choose_offset(const Track& track, const Times& times);

  bool may_be_discontinuous_;
  bool live_;
  std::vector<Track> tracks_;
  std::optional<Nanoseconds> last_unwrapped_;
  std::optional<Nanoseconds> front_;
  Nanoseconds latest_offset_ = 0;
  int jumps_ = 0;
};

}  // namespace stretchd::pipeline::input::timeline

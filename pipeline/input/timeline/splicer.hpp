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
  bool continuous = true;  ///< Picture and sound are. Subtitles are not, and follow the others across a jump.
};

/// Joins a demuxer's timestamps into one running line: undoes wraps and closes jumps. Streams that jump together
/// move by the same amount, so they stay in step.
class Splicer {
 public:
  /// Times never rightly go back. `may_be_discontinuous` says that a long step forward is not a real pause either.
  /// `live` says that a jump is a new sender, whose streams all belong together, even one that was heard before it.
  explicit Splicer(bool may_be_discontinuous, bool live = false)
      : may_be_discontinuous_(may_be_discontinuous), live_(live) {}

  /// Rewrites the packet's pts, dts and duration in nanoseconds. Missing times stay missing.
  void splice(AVPacket& packet, const StreamClock& clock);

  /// Where the furthest continuous stream has reached.
  [[nodiscard]] std::optional<Nanoseconds> front() const { return front_; }
  [[nodiscard]] int jumps() const { return jumps_; }

 private:
  struct Track {
    std::optional<Nanoseconds> last;  ///< Its last packet's decoding time, spliced.
    Nanoseconds duration = 0;         ///< Of that packet.
    Nanoseconds offset = 0;
    Nanoseconds earlier_offset = 0;
  };

  /// A packet's times before the offset is added.
  struct Times {
    Nanoseconds decode = 0;
    Nanoseconds show = 0;
    Nanoseconds reorder = 0;  ///< How far `decode` may rightly go back.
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

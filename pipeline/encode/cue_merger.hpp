#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::encode {

struct SubtitleCue {
  Nanoseconds start = 0;
  Nanoseconds end = 0;
  std::string event;  ///< An ASS event in libav's form: eight comma-separated fields, then the text.
};

/// Turns subtitle cues that may overlap into a sequence without overlaps, for a container that shows one cue at a time.
/// While several cues are on screen together, one merged cue holds the lines of all of them.
class CueMerger {
 public:
  /// Returns false and drops the cue if `pop` has already passed its end, or if too many cues are on screen.
  bool push(SubtitleCue cue);
  /// Returns the next merged cue, if it ends by `time`. No cue that is pushed later should start before `time`.
  [[nodiscard]] std::optional<SubtitleCue> pop(Nanoseconds time);

 private:
  std::vector<SubtitleCue> pending_;
  Nanoseconds emitted_until_ = 0;
};

}  // namespace stretchd::pipeline::encode

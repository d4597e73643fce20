#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::encode {

struct SubtitleCue {
  Nanoseconds start = 0;
  Nanoseconds end = 0;
  std::string event;  ///< In libav's ASS: eight fields, then the text.
};

/// Turns cues that may overlap into a run that does not, for a container that shows one at a time. Where several are
/// on screen, one cue has the lines of all.
class CueMerger {
 public:
  /// Returns false if all of the cue's time has been given out already, or the screen is full.
  bool push(SubtitleCue cue);
  /// The next cue of the run, if it ends by `time`. No cue pushed later should start before that.
  [[nodiscard]] std::optional<SubtitleCue> pop(Nanoseconds time);

 private:
  std::vector<SubtitleCue> waiting_;
  Nanoseconds given_until_ = 0;
};

}  // namespace stretchd::pipeline::encode

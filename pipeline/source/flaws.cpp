#include "pipeline/source/flaws.hpp"

#include <fmt/core.h>

#include "pipeline/av/time.hpp"
#include "pipeline/flow/warnings.hpp"

namespace stretchd::pipeline {

void warn_of(const Flaws& flaws, Warnings& warnings) {
  if (flaws.frames_before_keyframe > 0) {
    warnings.add(fmt::format("The input begins between keyframes; {} before the first could not be shown.",
                             count_of(flaws.frames_before_keyframe, "frame")));
  }
  for (const auto& latecomer : flaws.latecomers_ns) {
    warnings.add(fmt::format("Stream {} was dropped: it appears only at {:.2f} s, after the outputs were laid out.",
                             latecomer.first, to_seconds(latecomer.second)));
  }
  if (flaws.undecodable_to_the_end || flaws.video_replaced) {
    warnings.add(fmt::format(
        "The picture is missing from {:.2f} s on, where the video {}. Cut the input at that point and "
        "convert each part.",
        to_seconds(flaws.video_end_ns),
        flaws.undecodable_to_the_end ? "changes its codec or is damaged to the end" : "moves to another stream"));
  } else if (const int count = std::max(flaws.damaged_packets, flaws.damaged_places); count > 0) {
    warnings.add(
        fmt::format("The input has {}; the picture was patched or skipped there.", count_of(count, "damaged packet")));
  }
  if (flaws.jumps > 0) {
    warnings.add(fmt::format("The input's timestamps make {}; the parts were joined end to end.",
                             count_of(flaws.jumps, "jump")));
  }
  if (flaws.repaired_times > 0) {
    warnings.add(
        fmt::format("Repeated or backward timestamps were replaced on {}.", count_of(flaws.repaired_times, "frame")));
  }
  if (flaws.cut_off) {
    warnings.add(fmt::format("The input is truncated: it ends at {:.2f} s. All before that was converted.",
                             to_seconds(flaws.video_end_ns)));
  }
}

}  // namespace stretchd::pipeline

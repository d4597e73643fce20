#include "pipeline/input/diagnostics.hpp"

#include <fmt/core.h>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input {

void add_warnings(const InputDiagnostics& diagnostics, Warnings& warnings) {
  if (diagnostics.frames_before_keyframe > 0) {
    warnings.add(fmt::format("The input begins between keyframes; {} before the first could not be shown.",
                             count_of(diagnostics.frames_before_keyframe, "frame")));
  }
  for (const auto& late_stream : diagnostics.late_streams_ns) {
    warnings.add(
        fmt::format("Stream {} was dropped: it appears only at {:.2f} s, after the outputs were laid out. A local file "
                    "is searched further ahead than a pipe or a URL.",
                    late_stream.first, to_seconds(late_stream.second)));
  }
  if (diagnostics.undecodable_to_the_end || diagnostics.video_replaced) {
    warnings.add(fmt::format(
        "Frames are missing from {:.2f} s on, where the video {}. Split the input at that point and "
        "convert each part.",
        to_seconds(diagnostics.video_end_ns),
        diagnostics.undecodable_to_the_end ? "changes its codec or is damaged to the end" : "moves to another stream"));
  } else if (const int count = std::max(diagnostics.damaged_packets, diagnostics.damaged_places); count > 0) {
    warnings.add(
        fmt::format("The input has {}; the video was patched or skipped there.", count_of(count, "damaged packet")));
  }
  if (diagnostics.jumps > 0) {
    warnings.add(fmt::format("The input's timestamps make {}; the parts were joined end to end.",
                             count_of(diagnostics.jumps, "jump")));
  }
  if (diagnostics.repaired_times > 0) {
    warnings.add(fmt::format("Repeated or backward timestamps were replaced on {}.",
                             count_of(diagnostics.repaired_times, "frame")));
  }
  if (diagnostics.truncated) {
    warnings.add(fmt::format("The input is truncated: it ends at {:.2f} s. All before that was converted.",
                             to_seconds(diagnostics.video_end_ns)));
  } else if (diagnostics.declared_end_ns > 0) {
    warnings.add(
        fmt::format("The video ends at {:.2f} s, although the input says that it lasts until {:.2f} s. The file is "
                    "damaged or truncated.",
                    to_seconds(diagnostics.video_end_ns), to_seconds(diagnostics.declared_end_ns)));
  }
}

}  // namespace stretchd::pipeline::input

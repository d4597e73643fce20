#pragma once

#include <cstdint>
#include <map>

#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::input {

/// The problems found in the part of an input that has been read. Times count from the input's beginning.
struct InputDiagnostics {
  int frames_before_keyframe = 0;
  /// The start time of each stream that appeared too late to be used, by stream index.
  std::map<int, std::int64_t> late_streams_ns;
  int damaged_places = 0;           ///< Counted by the demuxer.
  int damaged_packets = 0;          ///< Counted by the decoder.
  int jumps = 0;                    ///< Timestamp discontinuities.
  std::int64_t repaired_times = 0;  ///< Frames whose timestamp was replaced.
  std::int64_t video_end_ns = 0;
  std::int64_t declared_end_ns = 0;  ///< Where the header says that the video ends, if it clearly ended before.
  bool undecodable_to_the_end = false;
  bool video_replaced = false;
  bool truncated = false;
};

/// Adds a warning for each kind of problem in `diagnostics`.
void add_warnings(const InputDiagnostics& diagnostics, Warnings& warnings);

}  // namespace stretchd::pipeline::input

#pragma once

#include <cstdint>
#include <map>

#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::input {

/// What was wrong with the part of an input that has been read. Times count from the input's beginning.
struct InputDiagnostics {
  int frames_before_keyframe = 0;
  std::map<int, std::int64_t> late_streams_ns;  ///< When each stream that came too late began.
  int damaged_places = 0;                       ///< By the demuxer's count.
  int damaged_packets = 0;                      ///< By the decoder's.
  int jumps = 0;
  std::int64_t repaired_times = 0;
  std::int64_t video_end_ns = 0;
  bool undecodable_to_the_end = false;
  bool video_replaced = false;
  bool truncated = false;
};

void warn_of(const InputDiagnostics& diagnostics, Warnings& warnings);

}  // namespace stretchd::pipeline::input

#pragma once

#include <cstdint>
#include <vector>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// When a job's frames are shown, on the outputs' clock, as far as the input's packets tell.
struct FrameIndex {
  std::vector<Nanoseconds> frames;     ///< Rising, and not empty.
  std::vector<Nanoseconds> keyframes;  ///< Rising.
  bool interlaced = false;
  std::int64_t untimed_packets = 0;
};

}  // namespace stretchd::pipeline::analysis::boundaries

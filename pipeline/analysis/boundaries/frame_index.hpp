#pragma once

#include <cstdint>
#include <vector>

#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// The presentation times of a job's frames on the outputs' clock, as far as the input's packets reveal them.
struct FrameIndex {
  std::vector<Nanoseconds> frames;     ///< In ascending order, and never empty.
  std::vector<Nanoseconds> keyframes;  ///< In ascending order.
  bool interlaced = false;
  std::int64_t untimed_packets = 0;
};

}  // namespace stretchd::pipeline::analysis::boundaries

#pragma once

#include <cstdint>

namespace stretchd::pipeline::analysis::boundaries {

/// A stretch of a job's video that is transcoded on its own. Times are in nanoseconds on the outputs' clock.
struct Chunk {
  std::int64_t from = 0;
  std::int64_t to = 0;
  /// The source frames from here on are needed. That is earlier than `from` where an output repeats frames.
  std::int64_t needed_from = 0;
  /// One frame earlier still, for a deinterlacer to look back at.
  std::int64_t preroll_from = 0;
  std::int64_t frames = 0;  ///< How many source frames it is expected to have.
};

}  // namespace stretchd::pipeline::analysis::boundaries

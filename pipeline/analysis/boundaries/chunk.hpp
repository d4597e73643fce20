#pragma once

#include <cstdint>

namespace stretchd::pipeline::analysis::boundaries {

/// A part of a job's video that is transcoded on its own. Times are in nanoseconds on the outputs' clock.
struct Chunk {
  std::int64_t from = 0;
  std::int64_t to = 0;
  /// The chunk needs the source frames from this time on. It is earlier than `from` if an output repeats frames.
  std::int64_t needed_from = 0;
  /// One frame before `needed_from`, because the deinterlacer refers to the previous frame.
  std::int64_t preroll_from = 0;
  std::int64_t frames = 0;  ///< How many source frames it is expected to have.
};

}  // namespace stretchd::pipeline::analysis::boundaries

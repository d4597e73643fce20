#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "pipeline/analysis/boundaries/chunk.hpp"
#include "pipeline/analysis/boundaries/frame_index.hpp"

namespace stretchd::pipeline::analysis::boundaries {

struct ChunkRules {
  Nanoseconds longest = 30 * kSecond;
  int workers = 1;
  /// Where cuts may fall, rising, if the outputs have their keyframes at set times.
  std::optional<std::vector<Nanoseconds>> grid;
  Nanoseconds reach = 0;  ///< The longest frame period of the outputs that repeat and drop frames.
  /// For each output whose encoder places its own keyframes, how many of the input's frames it puts between two.
  std::vector<double> keyframe_distances;
};

/// Chunks that cover all time between them, each no longer than `longest` unless it is a single frame. Cuts fall
/// where they cost least: in frames that are decoded only to reach a cut, and in keyframes that an uncut run would
/// not have. Absent if the input's keyframes are so rare that all would be decoded more than twice, or that a
/// job of a few chunks would be slowed.
[[nodiscard]] std::optional<std::vector<Chunk>> choose_chunks(const FrameIndex& footage, const ChunkRules& rules);

}  // namespace stretchd::pipeline::analysis::boundaries

#pragma once

#include <optional>
#include <vector>

#include "pipeline/analysis/boundaries/chunk.hpp"
#include "pipeline/analysis/boundaries/frame_index.hpp"

namespace stretchd::pipeline::analysis::boundaries {

/// The constraints on how a job's video is split into chunks.
struct ChunkRules {
  Nanoseconds max_duration = 30 * kSecond;
  int workers = 1;
  /// The only times at which a boundary may fall, in ascending order. Absent unless an output has its keyframes at
  /// fixed times.
  std::optional<std::vector<Nanoseconds>> allowed_boundaries;
  /// How far before its start a chunk may need source frames. This is the longest frame period among the outputs with a
  /// constant frame rate, which repeat and drop frames.
  Nanoseconds max_frame_period = 0;
  /// An output fills pauses in the video, so a chunk that starts within one needs the frame before it.
  bool fills_gaps = false;
  /// The usual GOP length, counted in input frames, of each output whose encoder places its own keyframes.
  std::vector<double> gop_lengths;
};

/// Splits the whole timeline into consecutive chunks. A chunk is longer than `rules.max_duration` only if no boundary
/// is allowed within that time. Boundaries are placed where they cost least, counting the pre-roll frames that must be
/// decoded to reach them and the keyframes that an unsplit job would not have. Returns nothing if the input's keyframes
/// are so rare that splitting would more than double the decoding, or would noticeably slow a job of only a few chunks.
[[nodiscard]] std::optional<std::vector<Chunk>> choose_chunks(const FrameIndex& index, const ChunkRules& rules);

}  // namespace stretchd::pipeline::analysis::boundaries

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "gpu/core/scaling.hpp"
#include "pipeline/jobs/chunks/chunk_plan.hpp"

namespace stretchd::pipeline::jobs::chunks {

/// What a part's file holds for the join, besides packets.
struct PartSummary {
  struct Video {
    std::string header;  ///< The `header_checksum` of the encoder's codec header.
    int delay = 0;       ///< The reorder delay: how many packets are decoded before the first frame is shown.
    gpu::Placement placement;
  };
  std::vector<Video> videos;  ///< One for each output. Empty if the part has no video.
  std::string backend;
  input::InputDiagnostics diagnostics;  ///< Its counts are those of this chunk alone.
  std::vector<std::string> warnings;
};

/// Serializes a ChunkPlan, a PartFile or a PartSummary as JSON, for the database, a file or another process.
template <class T>
[[nodiscard]] std::string to_text(const T& value);
/// Throws std::exception if `text` is not a T.
template <class T>
[[nodiscard]] T from_text(std::string_view text);

}  // namespace stretchd::pipeline::jobs::chunks

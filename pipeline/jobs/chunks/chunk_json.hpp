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
    std::string header;  ///< A digest of the encoder's.
    int delay = 0;       ///< How many packets are decoded before the first is shown.
    gpu::Placement placement;
  };
  std::vector<Video> videos;  ///< By output. Empty if the part has no picture.
  std::string backend;
  input::InputDiagnostics diagnostics;  ///< Its counts are those of this chunk alone.
  std::vector<std::string> warnings;
};

/// A Cut, a PartFile or PartSummary as JSON, for the database, a file or another process.
template <class T>
[[nodiscard]] std::string to_text(const T& value);
/// Throws std::exception if `text` is not a T.
template <class T>
[[nodiscard]] T from_text(std::string_view text);

}  // namespace stretchd::pipeline::jobs::chunks

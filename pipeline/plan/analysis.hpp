#pragma once

#include <optional>
#include <string>
#include <vector>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::plan {

/// What the search for black bars found, for `source_rect: "auto"`.
struct BlackBars {
  /// The picture inside the bars, in the upright pixels of the first frame. Absent if there is nothing to crop.
  std::optional<gpu::Rect> picture;
  std::vector<std::string> warnings;
  bool sampled = false;  ///< Only a sample of the frames was examined.
  /// Every frame was examined (BarSearch::every_frame), so the job need not verify it.
  bool scanned_every_frame = false;
};

/// The result of the analyze step: what a job needs to know about its input's content. It is plain data, so the parts
/// of a chunked job can share one.
struct Analysis {
  BlackBars bars;
};

}  // namespace stretchd::pipeline::plan

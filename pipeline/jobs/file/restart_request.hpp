#pragma once

#include <string>

namespace stretchd::pipeline::jobs::file {

/// The result of a step that cannot go on, although the job can still succeed if it starts again.
struct RestartRequest {
  /// Workers send these as numbers, so their order is fixed.
  enum class Remedy {
    retry,             ///< Try again, keeping the parts that are still good.
    scan_every_frame,  ///< Start over, and look for black bars in every frame.
    run_unsplit,       ///< Start over, without chunks.
  };
  std::string reason;  ///< A clause such as "its input changed".
  Remedy remedy = Remedy::retry;
};

}  // namespace stretchd::pipeline::jobs::file

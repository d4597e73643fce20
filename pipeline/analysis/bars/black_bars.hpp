#pragma once

#include <string_view>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/plan/analysis.hpp"

namespace stretchd::pipeline::analysis::bars {

enum class BarSearch {
  bounded,      ///< Examines every frame of a short clip and samples of a long one, in a few seconds at most.
  every_frame,  ///< Takes as long as decoding the whole input.
};

/// Looks for black bars in the part of `input` that a job would transcode, for `source_rect: "auto"`. It opens the
/// input once or twice, and the result depends only on the input. It obeys `options.stop`, and calls
/// `options.on_progress` as a heartbeat. If the input cannot be read, it throws the same Error as a job would.
[[nodiscard]] plan::BlackBars find_black_bars(const config::Input& input, const RunOptions& options,
                                              BarSearch search = BarSearch::bounded);

/// The result that crops nothing, with a warning that gives `reason`.
[[nodiscard]] plan::BlackBars no_bars_cropped(std::string_view reason);

}  // namespace stretchd::pipeline::analysis::bars

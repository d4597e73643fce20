#pragma once

#include <string_view>

#include "config/job.hpp"
#include "pipeline/core/run_options.hpp"
#include "pipeline/plan/analysis.hpp"

namespace stretchd::pipeline::analysis::bars {

enum class BarSearch {
  bounded,      ///< Examines every frame of a short clip and samples of a long one, in a few seconds at most.
  every_frame,  ///< Takes as long as decoding does.
};

/// Looks for black bars in the part of `input` that a job would convert, for `source_rect: "auto"`. It opens the input,
/// perhaps twice. The result depends on nothing but the input. It obeys `options.stop`, and calls `options.on_progress`
/// as a heartbeat. Throws the Error that a job would for an input that cannot be read.
[[nodiscard]] plan::BlackBars find_black_bars(const config::Input& input, const RunOptions& options,
                                              BarSearch search = BarSearch::bounded);

/// The result that crops nothing, with a warning that gives `reason`.
[[nodiscard]] plan::BlackBars no_bars_cropped(std::string_view reason);

}  // namespace stretchd::pipeline::analysis::bars

#include "pipeline/analysis/analyze.hpp"

#include <algorithm>

namespace stretchd::pipeline {

bool needs_analysis(const config::Job& job) {
  return std::ranges::any_of(job.outputs, &config::Output::crop_black_bars);
}

Analysis analyze(const config::Job& job, const InputInfo& input, const RunOptions& options, BarSearch search) {
  if (!needs_analysis(job)) return {};
  if (!input.container.rereadable) {
    return {no_bars_cropped("the input is a pipe or a stream, which cannot be examined beforehand")};
  }
  BlackBars bars = find_black_bars(job.input, options, search);
  if (search == BarSearch::every_frame) {
    bars.scanned_every_frame = true;
    bars.warnings.emplace_back(
        "Picture reaches into the black bars between the samples that found them, so the job began again with a "
        "rectangle that holds every frame. A plan or preview shows the smaller one.");
  }
  return {bars};
}

}  // namespace stretchd::pipeline

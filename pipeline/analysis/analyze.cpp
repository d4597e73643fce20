#include "pipeline/analysis/analyze.hpp"

#include <algorithm>

namespace stretchd::pipeline::analysis {

bool needs_analysis(const config::Job& job) {
  return std::ranges::any_of(job.outputs, &config::Output::crop_black_bars);
}

plan::Analysis analyze(const config::Job& job, const plan::InputInfo& input, const RunOptions& options,
                       bars::BarSearch search) {
  if (!needs_analysis(job)) return {};
  if (!input.container.rereadable) {
    return {bars::no_bars_cropped("the input is a pipe or a stream, which cannot be examined beforehand")};
  }
  plan::BlackBars bars = bars::find_black_bars(job.input, options, search);
  if (search == bars::BarSearch::every_frame) {
    bars.scanned_every_frame = true;
    bars.warnings.emplace_back(
        "Picture reaches into the black bars between the samples that found them, so the job began again with a "
        "rectangle that holds every frame. A plan or preview shows the smaller one.");
  }
  return {bars};
}

}  // namespace stretchd::pipeline::analysis

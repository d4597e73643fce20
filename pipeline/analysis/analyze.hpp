#pragma once

#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::analysis {

/// Whether `job` asks for anything that its input's header does not tell.
[[nodiscard]] bool needs_analysis(const config::Job& job);

/// Whether `analyze` would open the input. A caller that has it open should close it meanwhile, because a server may
/// allow only one connection, or drop one that is idle.
[[nodiscard]] inline bool analysis_reads_input(const config::Job& job, const plan::InputInfo& input) {
  return needs_analysis(job) && input.container.rereadable;
}

/// The analyze step: finds what `job` asks to know about its input's content. An input that can be read only once is
/// not examined, and the result has a warning instead. `BarSearch::every_frame` is for a job that has found picture in
/// the bars and starts again. Throws Error.
[[nodiscard]] plan::Analysis analyze(const config::Job& job, const plan::InputInfo& input, const RunOptions& options,
                                     bars::BarSearch search = bars::BarSearch::bounded);

}  // namespace stretchd::pipeline::analysis

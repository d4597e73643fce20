#pragma once

#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::analysis {

/// Whether `job` asks for anything that can be found only by examining the input's content.
[[nodiscard]] bool needs_analysis(const config::Job& job);

/// Whether `analyze` would open the input. A caller that already has it open should close it during the analysis,
/// because a server may allow only one connection, or drop one that is idle.
[[nodiscard]] inline bool analysis_reads_input(const config::Job& job, const plan::InputInfo& input) {
  return needs_analysis(job) && input.container.rereadable;
}

/// The analyze step: examines the input's content for whatever `job` needs to know. An input that can be read only once
/// is not examined, and the result holds a warning instead. Pass `BarSearch::every_frame` when a job restarts because
/// it found picture inside the bars. Throws Error.
[[nodiscard]] plan::Analysis analyze(const config::Job& job, const plan::InputInfo& input, const RunOptions& options,
                                     bars::BarSearch search = bars::BarSearch::bounded);

}  // namespace stretchd::pipeline::analysis

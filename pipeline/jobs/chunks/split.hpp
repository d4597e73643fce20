#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/jobs/chunks/steps.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline {

class FrameSource;

/// Why a job cannot be cut, as far as its document and the input's header tell; empty if they tell of nothing.
[[nodiscard]] std::string find_obstacle(const config::Job& job, const FrameSource& source, const Access& access);

struct SurveyResult {
  std::optional<ChunkPlan> cut;
  std::string obstacle;  ///< Why there is no cut; empty if the job is merely short.
};

/// Reads the input's packets, decoding only the first picture, and lays out the parts. Throws the Error that the job
/// would before its first frame.
[[nodiscard]] SurveyResult survey_input(const config::Job& job, const RunOptions& options,
                                        const ChunkOptions& chunking);

}  // namespace stretchd::pipeline

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/chunks/steps.hpp"
#include "pipeline/plan/codecs.hpp"

namespace stretchd::pipeline {

class Source;

/// Why a job cannot be cut, as far as its document and the input's header tell; empty if they tell of nothing.
[[nodiscard]] std::string find_obstacle(const config::Job& job, const Source& source, const Access& access);

struct SurveyResult {
  std::optional<Cut> cut;
  std::string obstacle;  ///< Why there is no cut; empty if the job is merely short.
};

/// Reads the input's packets, decoding only the first picture, and lays out the parts. Throws the Error that the job
/// would before its first frame.
[[nodiscard]] SurveyResult survey_input(const config::Job& job, const RunOptions& options, const CutOptions& cutting);

}  // namespace stretchd::pipeline

#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::package {

inline constexpr const char* kAppleCreationDateKey = "com.apple.quicktime.creationdate";

/// The container-level metadata of an output.
struct Metadata {
  Tags tags;
  std::vector<plan::Chapter> chapters;  ///< Their times are on the output's timeline.
};

/// Returns the input's tags that are still true of `output`, such as the title and the creation date, and its chapters
/// trimmed to the job's span. Tags that reveal where it was recorded are left out, unless `keep_location` is set.
[[nodiscard]] Metadata metadata_for(const plan::OutputPlan& output, const plan::InputInfo& input, Warnings& warnings);

}  // namespace stretchd::pipeline::package

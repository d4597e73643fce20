#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::package {

/// What an output's container says about the whole file.
struct Metadata {
  Tags tags;
  std::vector<plan::Chapter> chapters;  ///< On the output's clock.
};

/// The input's tags that are still true of `output`, such as the title and the creation date, and its chapters trimmed
/// to the job's span. Tags that tell where it was filmed are left out, unless the job keeps them.
[[nodiscard]] Metadata metadata_for(const plan::OutputPlan& output, const plan::InputInfo& input, Warnings& warnings);

}  // namespace stretchd::pipeline::package

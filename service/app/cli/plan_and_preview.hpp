#pragma once

#include "pipeline/jobs/preview/previewer.hpp"
#include "service/app/cli/job_arguments.hpp"

/// The commands that inspect a job without running it. Each returns its exit code.
namespace stretchd::service::app::cli {

struct PlanCommand {
  JobArguments arguments;
};

struct PreviewCommand {
  JobArguments arguments;  ///< The last path is the PNG's.
  pipeline::jobs::preview::PreviewOptions choice;
};

/// Prints the plan as JSON.
[[nodiscard]] int plan(const PlanCommand& command);
/// Writes the PNG.
[[nodiscard]] int preview(const PreviewCommand& command);

}  // namespace stretchd::service::app::cli

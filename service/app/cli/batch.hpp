#pragma once

#include <optional>
#include <string>
#include <vector>

#include "service/app/cli/convert.hpp"

/// `convert` with several inputs and a folder.
namespace stretchd::service::app::cli {

struct BatchItem {
  config::Job job;
  std::optional<Error> refusal;  ///< If set, the job is not run and fails with this error.
};

/// Makes one job for each input, each with a distinct output name. Absent if the command names no output folder. Throws
/// Error if the command itself is invalid.
[[nodiscard]] std::optional<std::vector<BatchItem>> plan_batch(const ConvertCommand& command);

}  // namespace stretchd::service::app::cli

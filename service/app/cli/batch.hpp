#pragma once

#include <optional>
#include <string>
#include <vector>

#include "service/app/cli/convert.hpp"

/// `convert` with several inputs and a folder.
namespace stretchd::service::app::cli {

struct BatchItem {
  config::Job job;
  std::optional<Error> refusal;  ///< Why it must not run.
};

/// A job for each input, each with an output name of its own. Absent if the command names no folder. Throws Error for
/// what is wrong with the command itself.
[[nodiscard]] std::optional<std::vector<BatchItem>> plan_batch(const ConvertCommand& command);

}  // namespace stretchd::service::app::cli

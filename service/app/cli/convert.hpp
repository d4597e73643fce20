#pragma once

#include <string>

#include "service/app/cli/job_arguments.hpp"

namespace stretchd::service::app::cli {

struct ConvertCommand {
  JobArguments arguments;
  std::string output_folder;  ///< If given, every path is an input.
  bool quiet = false;
};

/// Runs one job, or one for each input of a batch, in this process and without a sandbox. Prints the results and
/// returns the exit code.
[[nodiscard]] int convert(const ConvertCommand& command);

}  // namespace stretchd::service::app::cli

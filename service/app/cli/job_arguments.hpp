#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/job.hpp"
#include "config/job_document.hpp"
#include "config/limits.hpp"
#include "pipeline/core/run_options.hpp"
#include "service/app/cli/job_flags.hpp"

namespace stretchd::service::app::cli {

/// The arguments that `convert`, `plan` and `preview` have in common.
struct JobArguments {
  std::vector<std::string> paths;
  FlagValues flags;
  std::string job_file;     ///< A job document, which replaces the paths and most job flags.
  std::string config_file;  ///< Read for its presets. If empty, STRETCHD_CONFIG may name one.
  bool json = false;
  bool verbose = false;
  int threads = 0;
  std::int64_t max_pixels = config::JobLimits().max_pixels;
  double max_duration_seconds = config::kDefaultMaxDurationSeconds;
  std::string vulkan_device;
};

// These throw Error.
[[nodiscard]] config::Job job_of_file(const JobArguments& arguments);
[[nodiscard]] config::Job job_of_flags(const JobArguments& arguments, const std::string& input,
                                       const std::string& output);

/// Chooses the container for an output that has no file extension. The output's own `format` wins. Otherwise it is the
/// first container that can hold the output's codecs, trying `preferred` (which may be empty) before the defaults.
/// Throws Error if the output is invalid.
[[nodiscard]] std::string container_for(config::Output output, std::string_view preferred, std::int64_t max_pixels);

/// The pipeline's options for these arguments. Also sets FFmpeg's log level.
[[nodiscard]] pipeline::RunOptions prepare_run(const JobArguments& arguments);

void print_warnings(const std::vector<std::string>& warnings);

/// Reports an error that kept the command from starting, and returns the exit code.
[[nodiscard]] int refuse(const Error& error, const JobArguments& arguments);

}  // namespace stretchd::service::app::cli

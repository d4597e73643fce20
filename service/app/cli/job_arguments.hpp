#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/job_document.hpp"
#include "pipeline/run.hpp"
#include "service/app/cli/job_flags.hpp"

namespace stretchd::service::app::cli {

/// What `convert`, `plan` and `preview` are all given.
struct JobArguments {
  std::vector<std::string> paths;
  FlagValues flags;
  std::string job_file;     ///< Instead of the job's paths and every flag but --overwrite.
  std::string config_file;  ///< For its presets. If empty, STRETCHD_CONFIG may name one.
  bool json = false;
  bool verbose = false;
  int threads = 0;
  std::int64_t max_pixels = config::JobLimits().max_pixels;
  std::string vulkan_device;
};

// These throw Error.
[[nodiscard]] config::Job job_of_file(const JobArguments& arguments);
[[nodiscard]] config::Job job_of_flags(const JobArguments& arguments, const std::string& input,
                                       const std::string& output);

/// The container for an output that has no name to tell it: its own `format`, else the first that holds its codecs
/// of `preferred` (an ending; may be empty) and the usual ones. Throws Error if the output is at fault.
[[nodiscard]] std::string container_for(config::Output output, std::string_view preferred, std::int64_t max_pixels);

/// Also sets how much of FFmpeg's log is shown.
[[nodiscard]] pipeline::RunOptions prepare_run(const JobArguments& arguments);

/// Reports an error that kept the command from starting, and returns the exit code.
[[nodiscard]] int refuse(const Error& error, const JobArguments& arguments);

}  // namespace stretchd::service::app::cli

#pragma once

#include <cstdint>
#include <string>

#include "config/job_document.hpp"
#include "service/cli/job_flags.hpp"

namespace stretchd::service::cli {

struct ConvertCommand {
  std::string input;
  std::string output;
  FlagValues flags;
  std::string job_file;  ///< Instead of `input`, `output` and every flag but --overwrite.
  bool json = false;
  bool quiet = false;
  bool verbose = false;
  int threads = 0;
  std::int64_t max_pixels = config::JobLimits().max_pixels;
  std::string vulkan_device;
};

/// Runs one job with the user's own rights, reports on it and returns the exit code.
[[nodiscard]] int convert(const ConvertCommand& command);

}  // namespace stretchd::service::cli

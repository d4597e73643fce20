#include "service/app/cli/job_arguments.hpp"

extern "C" {
#include <libavutil/log.h>
}

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "config/problem.hpp"
#include "config/settings.hpp"
#include "config/text_file.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/plan/container_choice.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "service/app/cli/exit_code.hpp"
#include "service/app/cli/terminal.hpp"

namespace stretchd::service::app::cli {
namespace {

constexpr int kMaxOutputs = 1024;

config::JobLimits limits_of(const JobArguments& arguments) {
  return {.max_outputs = kMaxOutputs, .max_pixels = arguments.max_pixels};
}

/// STRETCHD_CONFIG may be meant for a daemon, so its file is read only if the job could use a preset.
config::Presets presets_of(const JobArguments& arguments) {
  if (!arguments.config_file.empty()) return config::load_presets(arguments.config_file);
  const char* file = std::getenv("STRETCHD_CONFIG");
  const bool needed = !arguments.job_file.empty() || arguments.flags.contains("--preset");
  return needed && file != nullptr && *file != '\0' ? config::load_presets(file) : config::built_in_presets();
}

}  // namespace

config::Job job_of_file(const JobArguments& arguments) {
  const bool overwrite = arguments.flags.contains("--overwrite");
  const bool has_timeout = arguments.flags.contains("--timeout");
  if (!arguments.paths.empty() || arguments.flags.size() > (overwrite ? 1U : 0U) + (has_timeout ? 1U : 0U)) {
    throw Error(kBadUsage, "With --job, the document describes the job. Move IN, OUT and the job's flags into it.");
  }
  const config::JobLimits limits = limits_of(arguments);
  config::Job job =
      config::read_job(config::read_document(arguments.job_file, limits.json.max_bytes), limits, presets_of(arguments));
  if (arguments.job_file == "-" && job.input.url == "-") {
    throw Error(kBadUsage, "Standard input cannot hold both the job and the video. Put the job in a file.");
  }
  for (config::Output& output : job.outputs) output.overwrite |= overwrite;
  if (has_timeout) job.timeout_seconds = read_seconds("--timeout", arguments.flags.at("--timeout").back());
  return job;
}

config::Job job_of_flags(const JobArguments& arguments, const std::string& input, const std::string& output) {
  return config::job_from_json(job_from_flags(input, output, arguments.flags), limits_of(arguments),
                               presets_of(arguments));
}

std::string container_for(config::Output output, std::string_view preferred, std::int64_t max_pixels) {
  const auto checked = [&](std::string_view format) {
    config::Job job{.outputs = {output}};
    job.outputs[0].format = format;
    pipeline::plan::check_outputs(job, max_pixels);
    return std::string(pipeline::plan::choose_container(job.outputs[0], 0).name);
  };
  output.url = "unnamed";
  if (!output.format.empty()) return checked(output.format);
  if (!preferred.empty()) {
    try {
      return checked(preferred);
    } catch (const Error&) {
      // Fall back on the default containers, which report the error if they fail too.
    }
  }
  if (output.video.codec == config::VideoCodec::raw) return checked("y4m");
  for (const char* format : {"mp4", "mov"}) {
    try {
      return checked(format);
    } catch (const Error& error) {
      if (error.kind().code != pipeline::kUnsupportedCodec.code) throw;
    }
  }
  return checked("matroska");
}

pipeline::RunOptions prepare_run(const JobArguments& arguments) {
  av_log_set_level(arguments.verbose ? AV_LOG_VERBOSE : AV_LOG_ERROR);
  return {.threads = arguments.threads,
          .max_pixels = arguments.max_pixels,
          .max_duration_seconds = arguments.max_duration_seconds,
          .vulkan_device = arguments.vulkan_device};
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) print_message("stretchd: warning: " + warning);
}

int refuse(const Error& error, const JobArguments& arguments) {
  const Error reworded = in_terms_of_flags(error, arguments.flags);
  print_error(reworded);
  if (arguments.json) print_json(config::problem_json(reworded));
  return exit_code_of(reworded);
}

}  // namespace stretchd::service::app::cli

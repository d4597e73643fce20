#include "service/cli/convert.hpp"

extern "C" {
#include <libavutil/log.h>
}

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <random>

#include "config/problem.hpp"
#include "config/redact.hpp"
#include "config/text_file.hpp"
#include "service/cli/exit_code.hpp"
#include "service/cli/interruption.hpp"
#include "service/cli/terminal.hpp"
#include "service/report/job_json.hpp"
#include "service/report/live_news.hpp"

namespace stretchd::service::cli {
namespace {

using config::Json;

constexpr int kMaxOutputs = 1024;

config::Job job_from_file(const ConvertCommand& command, const config::JobLimits& limits) {
  const bool overwrite = command.flags.contains("--overwrite");
  if (!command.input.empty() || command.flags.size() > (overwrite ? 1U : 0U)) {
    throw Error(kBadUsage, "With --job, the document describes the job. Move IN, OUT and the job's flags into it.");
  }
  config::Job job = config::read_job(config::read_document(command.job_file, limits.json.max_bytes), limits);
  if (command.job_file == "-" && job.input.url == "-") {
    throw Error(kBadUsage, "Standard input cannot hold both the job and the video. Put the job in a file.");
  }
  for (config::Output& output : job.outputs) output.overwrite |= overwrite;
  return job;
}

config::Job job_of(const ConvertCommand& command) {
  const config::JobLimits limits{.max_outputs = kMaxOutputs, .max_pixels = command.max_pixels};
  if (command.job_file.empty() && (command.input.empty() || command.output.empty())) {
    throw Error(kBadUsage, "Give an input and an output, or --job FILE. `stretchd convert --help` has examples.");
  }
  config::Job job = command.job_file.empty()
                        ? config::job_from_json(job_from_flags(command.input, command.output, command.flags), limits)
                        : job_from_file(command, limits);
  if (command.json && std::ranges::any_of(job.outputs, [](const config::Output& each) { return each.url == "-"; })) {
    throw Error(kBadUsage, "Standard output cannot hold both the video and --json. Write the video to a file.");
  }
  return job;
}

std::string random_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}", random(), random(), random());
}

/// Fills in `status`, and returns why the job failed if it did.
std::optional<Error> run(const config::Job& job, const ConvertCommand& command, std::stop_token stop,
                         JobStatus& status) {
  const ProgressBar bar(!command.quiet && !command.verbose);
  pipeline::RunOptions options;
  options.run_id = status.id;
  options.threads = command.threads;
  options.max_pixels = command.max_pixels;
  options.vulkan_device = command.vulkan_device;
  options.stop = std::move(stop);
  options.on_progress = [&](const pipeline::Progress& progress) {
    for (const LiveNews& news : live_news(status.progress, progress)) {
      if (command.quiet) break;
      bar.clear();
      const std::string about = news.output ? fmt::format("outputs[{}]: ", *news.output) : "";
      print_message(fmt::format("stretchd: {}{}. {}", about, news.event, news.detail));
    }
    status.progress = progress;
    bar.show(progress);
  };
  try {
    status.report = pipeline::run_job(job, options);
  } catch (const Error& error) {
    status.state = error.kind().code == kCanceled.code ? "canceled" : "failed";
    return in_terms_of_flags(error, command.flags);
  } catch (const std::exception& error) {
    status.state = "failed";
    return Error(kInternalError, error.what());
  }
  if (job.input.live && options.stop.stop_requested()) {
    status.state = "canceled";
    return std::nullopt;
  }
  status.state = "succeeded";
  status.progress.fraction = 1;
  status.progress.eta_seconds = 0;
  if (job.webhook) status.report.warnings.emplace_back("The webhook was not called: only the daemon calls webhooks.");
  return std::nullopt;
}

void print_report(const JobStatus& status, bool quiet) {
  for (const std::string& warning : status.report.warnings) print_message("stretchd: warning: " + warning);
  if (quiet) return;
  const std::chrono::duration<double> taken = *status.finished_at - status.created_at;
  for (const pipeline::OutputReport& output : status.report.outputs) {
    print_message(fmt::format("{}: {}x{}, {} frame{}, {}, in {:.1f} s",
                              output.url == "-" ? "standard output" : config::redact_url(output.url), output.size.width,
                              output.size.height, output.frames, output.frames == 1 ? "" : "s", size_text(output.bytes),
                              taken.count()));
  }
}

/// False if standard output would not take it.
bool print_json(const Json& json) {
  if (std::puts(config::json_text(json, 2).c_str()) >= 0 && std::fflush(stdout) == 0) return true;
  print_message("stretchd: The JSON could not be written to standard output.");
  return false;
}

}  // namespace

int convert(const ConvertCommand& command) {
  config::Job job;
  try {
    job = job_of(command);
  } catch (const Error& original) {
    const Error error = in_terms_of_flags(original, command.flags);
    print_error(error);
    if (command.json) print_json(config::problem_json(error));
    return exit_code_of(error);
  }
  av_log_set_level(command.verbose ? AV_LOG_VERBOSE : AV_LOG_ERROR);

  const Interruption interruption;
  JobStatus status{.id = random_id(), .attempts = 1, .created_at = std::chrono::system_clock::now()};
  status.started_at = status.created_at;
  const std::optional<Error> error = run(job, command, interruption.token(), status);
  status.finished_at = std::chrono::system_clock::now();

  print_report(status, command.quiet || command.json);
  if (error) print_error(*error);
  const bool printed = !command.json || print_json(job_json(status, config::redacted_job_json(job),
                                                            error ? config::problem_json(*error) : Json()));
  if (!error) return printed ? kExitDone : kExitFailed;
  interruption.pass_on();
  return exit_code_of(*error);
}

}  // namespace stretchd::service::cli

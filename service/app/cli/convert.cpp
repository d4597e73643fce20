#include "service/app/cli/convert.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <random>

#include "config/problem.hpp"
#include "config/redact.hpp"
#include "pipeline/jobs/run.hpp"
#include "service/app/cli/batch.hpp"
#include "service/app/cli/deadline.hpp"
#include "service/app/cli/exit_code.hpp"
#include "service/app/cli/signal_watcher.hpp"
#include "service/app/cli/terminal.hpp"
#include "service/report/job_json.hpp"
#include "service/report/live_events.hpp"

namespace stretchd::service::app::cli {
namespace {

using config::Json;

config::Job job_of(const JobArguments& arguments) {
  if (arguments.job_file.empty() && arguments.paths.size() != 2) {
    throw Error(kBadUsage, "Give an input and an output, or --job FILE. `stretchd convert --help` has examples.");
  }
  config::Job job = arguments.job_file.empty() ? job_of_flags(arguments, arguments.paths[0], arguments.paths[1])
                                               : job_of_file(arguments);
  if (arguments.json && std::ranges::any_of(job.outputs, [](const config::Output& each) { return each.url == "-"; })) {
    throw Error(kBadUsage, "Standard output cannot hold both the video and --json. Write the video to a file.");
  }
  return job;
}

std::string random_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}", random(), random(), random());
}

/// Fills in `status`, and returns why the job failed if it did.
std::optional<Error> run(const config::Job& job, const ConvertCommand& command, const std::stop_token& stop,
                         report::JobStatus& status) {
  const ProgressBar bar(!command.quiet && !command.arguments.verbose);
  pipeline::RunOptions options = prepare_run(command.arguments);
  options.run_id = status.id;
  const Deadline deadline(job.timeout_seconds, stop);
  options.stop = deadline.token();
  options.on_progress = [&](const pipeline::Progress& progress) {
    for (const report::LiveEvent& event : report::live_events(status.progress, progress)) {
      if (command.quiet) break;
      bar.clear();
      const std::string about = event.output ? fmt::format("outputs[{}]: ", *event.output) : "";
      print_message(fmt::format("stretchd: {}{}. {}", about, event.name, event.detail));
    }
    status.progress = progress;
    bar.show(progress);
  };
  try {
    status.report = deadline.enforce([&] { return pipeline::jobs::run_job(job, options); });
    if (job.input.live) deadline.throw_if_expired();  // A live job that is stopped closes its outputs and returns.
  } catch (const Error& error) {
    status.state = error.kind().code == kCanceled.code ? "canceled" : "failed";
    return in_terms_of_flags(error, command.arguments.flags);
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

void print_report(const report::JobStatus& status, bool quiet) {
  print_warnings(status.report.warnings);
  if (quiet) return;
  const std::chrono::duration<double> taken = *status.finished_at - status.created_at;
  for (const pipeline::OutputReport& output : status.report.outputs) {
    print_message(fmt::format("{}: {}x{}, {} frame{}, {}, in {:.1f} s",
                              output.url == "-" ? "standard output" : config::redact_url(output.url), output.size.width,
                              output.size.height, output.frames, output.frames == 1 ? "" : "s", size_text(output.bytes),
                              taken.count()));
  }
}

struct JobResult {
  Json job;  ///< The job in the same form as the API returns it.
  std::optional<Error> error;
};

JobResult run_and_report(const BatchItem& item, const ConvertCommand& command, const std::stop_token& stop) {
  report::JobStatus status{
      .id = random_id(), .state = "failed", .attempts = 1, .created_at = std::chrono::system_clock::now()};
  status.started_at = status.created_at;
  print_warnings(item.job.warnings);
  const std::optional<Error> error = item.refusal ? item.refusal : run(item.job, command, stop, status);
  status.finished_at = std::chrono::system_clock::now();

  print_report(status, command.quiet || command.arguments.json);
  status.report.warnings.insert(status.report.warnings.begin(), item.job.warnings.begin(), item.job.warnings.end());
  return {report::job_json(status, config::redacted_job_json(item.job), error ? config::problem_json(*error) : Json()),
          error};
}

int convert_one(const config::Job& job, const ConvertCommand& command) {
  const SignalWatcher signals;
  const JobResult result = run_and_report({job}, command, signals.token());
  if (result.error) print_error(*result.error);
  const bool printed = !command.arguments.json || print_json(result.job);
  if (!result.error) return printed ? kExitDone : kExitFailed;
  signals.reraise();
  return exit_code_of(*result.error);
}

int convert_all(const std::vector<BatchItem>& items, const ConvertCommand& command) {
  const SignalWatcher signals;
  const bool show_each = !command.quiet && !command.arguments.json;
  Json jobs = Json::array();
  std::vector<std::string> failures;
  std::size_t succeeded = 0;
  for (const BatchItem& item : items) {
    if (signals.token().stop_requested()) break;
    const std::string input = config::redact_url(item.job.input.url);
    if (show_each) print_message(fmt::format("[{}/{}] {}", jobs.size() + 1, items.size(), input));
    JobResult result = run_and_report(item, command, signals.token());
    jobs.push_back(std::move(result.job));
    if (!result.error) {
      ++succeeded;
    } else if (result.error->kind().code != kCanceled.code) {
      if (show_each) print_error(*result.error);
      failures.push_back(fmt::format("  {}: {} [{}]", input, result.error->what(), result.error->kind().code));
    }
  }

  const std::size_t left = items.size() - succeeded - failures.size();
  if (show_each || succeeded < items.size()) {
    print_message(fmt::format("{} of {} converted, {} failed{}{}", succeeded, items.size(), failures.size(),
                              left > 0 ? fmt::format(", {} left undone", left) : "", failures.empty() ? "." : ":"));
  }
  for (const std::string& failure : failures) print_message(failure);
  const bool printed =
      !command.arguments.json ||
      print_json({{"jobs", jobs}, {"succeeded", succeeded}, {"failed", failures.size()}, {"undone", left}});
  if (left > 0) signals.reraise();
  return printed && succeeded == items.size() ? kExitDone : kExitFailed;
}

}  // namespace

int convert(const ConvertCommand& command) {
  try {
    if (const auto batch = plan_batch(command)) return convert_all(*batch, command);
    return convert_one(job_of(command.arguments), command);
  } catch (const Error& error) {
    return refuse(error, command.arguments);
  }
}

}  // namespace stretchd::service::app::cli

#include "service/app/cli/plan_and_preview.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <nlohmann/json.hpp>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/plan/key_warnings.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "service/app/cli/deadline.hpp"
#include "service/app/cli/exit_code.hpp"
#include "service/app/cli/terminal.hpp"
#include "service/report/plan_json.hpp"

namespace stretchd::service::app::cli {
namespace {

/// The output needs no name, since nothing is written to it.
config::Job job_of(const JobArguments& arguments) {
  if (!arguments.job_file.empty()) return job_of_file(arguments);
  if (arguments.paths.size() == 2) return job_of_flags(arguments, arguments.paths[0], arguments.paths[1]);
  config::Job job = job_of_flags(arguments, arguments.paths.at(0), "/dev/null");
  config::Output& output = job.outputs.front();
  output.format = container_for(output, "", arguments.max_pixels);
  return job;
}

void check_png_name(const std::string& name) {
  if (name == "-" && ::isatty(STDOUT_FILENO) != 0) {
    throw Error(kBadUsage, "Standard output is a terminal, which cannot show a PNG. Give a file's name.");
  }
  if (name == "-" || config::lower_case(name).ends_with(".png") || pipeline::storage::is_pipe_or_device({}, name))
    return;
  throw Error(kBadUsage,
              fmt::format("A preview is a PNG, so give a name that ends in .png, not {}.", config::quote(name)));
}

/// Writes the PNG like a job's output: atomically, and never over the input.
void write_png(const config::Job& destination, const std::string& png) {
  const pipeline::storage::StagedOutput output = pipeline::storage::stage_output(destination, 0, {}, "", {});
  pipeline::with_pointer(output.pointer, [&] {
    pipeline::storage::write_text(*output.file, png);
    output.file->commit();
  });
}

}  // namespace

int plan(const PlanCommand& command) {
  const JobArguments& arguments = command.arguments;
  try {
    if (arguments.job_file.empty() && (arguments.paths.empty() || arguments.paths.size() > 2)) {
      throw Error(kBadUsage,
                  "Give one input and perhaps an output, or --job FILE. `stretchd plan --help` has examples.");
    }
    const config::Job job = job_of(arguments);
    const Deadline deadline(job.timeout_seconds);
    pipeline::jobs::preview::Previewer previewer(prepare_run(arguments));
    pipeline::jobs::preview::PlanReport report =
        deadline.enforce([&] { return previewer.plan(job, deadline.token()); });
    report.warnings.insert(report.warnings.begin(), job.warnings.begin(), job.warnings.end());
    return print_json(report::plan_json(report)) ? kExitDone : kExitFailed;
  } catch (const Error& error) {
    return refuse(error, arguments);
  }
}

int preview(const PreviewCommand& command) {
  JobArguments arguments = command.arguments;
  try {
    if (arguments.paths.size() != (arguments.job_file.empty() ? 2U : 1U)) {
      throw Error(kBadUsage,
                  "Give an input or --job FILE, and a PNG to write. `stretchd preview --help` has examples.");
    }
    const config::Output png{.url = arguments.paths.back(), .overwrite = arguments.flags.contains("--overwrite")};
    arguments.paths.pop_back();
    check_png_name(png.url);
    const config::Job job = job_of(arguments);
    const config::Job destination{.input = job.input, .outputs = {png}};
    pipeline::storage::check_output(destination, 0, {});
    const Deadline deadline(job.timeout_seconds);
    pipeline::jobs::preview::Previewer previewer(prepare_run(arguments));
    write_png(destination, deadline.enforce([&] { return previewer.preview(job, command.choice, deadline.token()); }));
    pipeline::Warnings warnings;
    warnings.add_all(job.warnings);
    pipeline::plan::warn_of_ignored_framing(job.outputs.at(command.choice.output), command.choice.output, warnings);
    print_warnings(warnings.list());
    return kExitDone;
  } catch (const Error& error) {
    return refuse(error, arguments);
  }
}

}  // namespace stretchd::service::app::cli

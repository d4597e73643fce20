#include "pipeline/jobs/file/run_file.hpp"

#include "pipeline/analysis/analyze.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/file/one_version.hpp"
#include "pipeline/jobs/file/transcode.hpp"
#include "pipeline/package/output_set.hpp"

namespace stretchd::pipeline::jobs::file {
namespace {

std::variant<Report, RestartRequest> attempt(FileRun& run, analysis::bars::BarSearch search,
                                             const std::vector<std::string>& warnings) {
  const config::Job& job = run.job();
  RunContext& context = run.context();
  context.warnings.add_all(warnings);

  plan::InputInfo input = input::probe(run.source(), job);
  const bool reopens = analysis::analysis_reads_input(job, input);
  if (reopens) run.close_source();
  const plan::Analysis analysis = analysis::analyze(job, input, run.options(), search);
  if (reopens) input = input::probe(run.source(), job);

  const plan::JobPlan plan = plan::plan_job(job, input, analysis, run.options().max_pixels);
  context.warnings.add_all(plan.warnings);

  package::OutputSet outputs(plan, context);
  const TranscodeOptions options{.can_restart = can_restart(job, run.options().access)};
  const auto result =
      transcode(run.source(), plan, std::bind_front(&package::OutputSet::open, &outputs), options, context);
  if (const auto* restart = std::get_if<RestartRequest>(&result)) return *restart;
  input::add_warnings(run.source().diagnostics(), context.warnings);
  const auto& transcoded = std::get<Transcoded>(result);
  confirm_input_version(job, run.options().access);
  return outputs.commit(transcoded.backend, transcoded.placements);
}

}  // namespace

Report run_file_job(FileRun& run, const std::vector<std::string>& warnings) {
  auto result = attempt(run, analysis::bars::BarSearch::bounded, warnings);
  if (auto* report = std::get_if<Report>(&result)) return std::move(*report);

  // A frame had picture inside the cropped black bars. A search of every frame cannot miss that, so the second attempt
  // never asks for a restart.
  run.close_source();
  FileRun second_run(run.job(), run.options());
  return std::get<Report>(attempt(second_run, analysis::bars::BarSearch::every_frame, warnings));
}

}  // namespace stretchd::pipeline::jobs::file

#include "pipeline/run.hpp"

#include <deque>

#include "pipeline/av/log.hpp"
#include "pipeline/bars/bar_watch.hpp"
#include "pipeline/check.hpp"
#include "pipeline/encode/output_set.hpp"
#include "pipeline/errors.hpp"
#include "pipeline/flow/crew.hpp"
#include "pipeline/flow/present_stage.hpp"
#include "pipeline/io/arrival_watch.hpp"
#include "pipeline/io/job_paths.hpp"
#include "pipeline/live/run_live.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/run_hook.hpp"
#include "pipeline/source/source.hpp"

namespace stretchd::pipeline {
namespace {

void read_all(Source& source, PresentStage& stage, std::deque<Output>& outputs, BarWatch& bars, Warnings& warnings) {
  while (std::optional<Source::Item> item = source.next()) {
    if (auto* picture = std::get_if<Picture>(&*item)) {
      bars.check(*picture, warnings);
      stage.push(std::move(*picture));
    } else {
      for (Output& output : outputs) output.push_packet(*std::get<PacketPtr>(*item));
    }
  }
  warn_of(source.flaws(), warnings);
  stage.close();
}

Report run_stages(const ResolvedJob& resolved, BarWatch& bars, const RunOptions& options, const OnOpened& on_opened) {
  const config::Job& spec = resolved.job;
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  std::stop_source stop;
  const std::stop_callback pass_on_stop(options.stop, [&] { stop.request_stop(); });
  JobContext job{options, stop.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
                 ProgressMeter(choices.size(), options.on_progress)};
  for (const std::string& warning : resolved.warnings) job.warnings.add(warning);
  const ArrivalWatch arrivals([&] { job.progress.heartbeat(); });
  Source source(spec.input, job);
  if (on_opened) on_opened(source, job.warnings);
  const Routing routing = route_streams(choices, source, job.warnings);
  const Picture& first = source.begin(routing.wanted_streams);
  OutputSet outputs(spec, choices, plan_videos(choices, source, first, options.max_pixels, job.warnings), routing,
                    source, job);
  PresentStage stage(spec.backend, stage_threads(source, choices, job.budget.cores()), as_stage_outputs(outputs.all()),
                     job);

  Crew crew(stop);
  crew.start("present", [&] { stage.run(); });
  for (Output& output : outputs.all()) crew.start("encode", [&] { output.run(); });
  crew.take_part([&] { read_all(source, stage, outputs.all(), bars, job.warnings); });
  outputs.await(crew);
  return outputs.commit(stage.backend_name(), stage.placements());
}

Report check_and_run(const config::Job& spec, const RunOptions& options, const OnOpened& on_opened) {
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  if (spec.input.live) return run_live(spec, choices, options);
  check_job_paths(spec, options.access);
  return run_without_bars(
      spec, options, [&](const ResolvedJob& job, BarWatch& bars) { return run_stages(job, bars, options, on_opened); });
}

}  // namespace

void check_outputs(const config::Job& job, std::int64_t max_pixels) { std::ignore = choose_outputs(job, max_pixels); }

Report run_job(const config::Job& job, const RunOptions& options) { return run_job(job, options, {}); }

Report run_job(const config::Job& job, const RunOptions& options, const OnOpened& on_opened) {
  capture_libav_log();
  try {
    return check_and_run(job, options, on_opened);
  } catch (const Error&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw Error(kOutOfMemory, "There was not enough memory. Use smaller or fewer outputs, or allow the job more.");
  } catch (const std::exception& failure) {
    throw Error(kInternalError, failure.what());
  }
}

}  // namespace stretchd::pipeline

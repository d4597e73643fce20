#include "pipeline/jobs/run.hpp"

#include <deque>

#include "pipeline/analysis/bars/bar_guard.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/jobs/check.hpp"
#include "pipeline/jobs/live/run_live.hpp"
#include "pipeline/jobs/run_hook.hpp"
#include "pipeline/package/output_set.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/render/renderer.hpp"
#include "pipeline/storage/job_paths.hpp"

namespace stretchd::pipeline {
namespace {

void read_all(FrameSource& source, Renderer& stage, std::deque<OutputEncoder>& outputs, BarGuard& bars,
              Warnings& warnings) {
  while (std::optional<FrameSource::Item> item = source.next()) {
    if (auto* picture = std::get_if<VideoFrame>(&*item)) {
      bars.check(*picture, warnings);
      stage.push(std::move(*picture));
    } else {
      for (OutputEncoder& output : outputs) output.push_packet(*std::get<PacketPtr>(*item));
    }
  }
  warn_of(source.diagnostics(), warnings);
  stage.close();
}

Report run_stages(const ResolvedJob& resolved, BarGuard& bars, const RunOptions& options, const OnOpened& on_opened) {
  const config::Job& spec = resolved.job;
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  std::stop_source stop;
  const std::stop_callback pass_on_stop(options.stop, [&] { stop.request_stop(); });
  RunContext job{options, stop.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
                 ProgressMeter(choices.size(), options.on_progress)};
  for (const std::string& warning : resolved.warnings) job.warnings.add(warning);
  const ReadObserver arrivals([&] { job.progress.heartbeat(); });
  FrameSource source(spec.input, job);
  if (on_opened) on_opened(source, job.warnings);
  const Routing routing = route_streams(choices, source, job.warnings);
  const VideoFrame& first = source.begin(routing.wanted_streams);
  OutputSet outputs(spec, choices, plan_videos(choices, source, first, options.max_pixels, job.warnings), routing,
                    source, job);
  Renderer stage(spec.backend, stage_threads(source, choices, job.budget.cores()), as_stage_outputs(outputs.all()),
                 job);

  ThreadGroup threads(stop);
  threads.start("present", [&] { stage.run(); });
  for (OutputEncoder& output : outputs.all()) threads.start("encode", [&] { output.run(); });
  threads.run_here([&] { read_all(source, stage, outputs.all(), bars, job.warnings); });
  outputs.await(threads);
  return outputs.commit(stage.backend_name(), stage.placements());
}

Report check_and_run(const config::Job& spec, const RunOptions& options, const OnOpened& on_opened) {
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  if (spec.input.live) return run_live(spec, choices, options);
  check_job_paths(spec, options.access);
  return run_without_bars(
      spec, options, [&](const ResolvedJob& job, BarGuard& bars) { return run_stages(job, bars, options, on_opened); });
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

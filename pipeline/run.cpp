#include "pipeline/run.hpp"

#include <algorithm>
#include <deque>

#include "pipeline/av/log.hpp"
#include "pipeline/bars/bar_watch.hpp"
#include "pipeline/check.hpp"
#include "pipeline/encode/output.hpp"
#include "pipeline/errors.hpp"
#include "pipeline/flow/crew.hpp"
#include "pipeline/flow/present_stage.hpp"
#include "pipeline/io/arrival_watch.hpp"
#include "pipeline/io/hls_master.hpp"
#include "pipeline/io/job_paths.hpp"
#include "pipeline/live/run_live.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/source/source.hpp"

namespace stretchd::pipeline {
namespace {

/// Plans every output from the source's first picture, and only then opens any.
void open_outputs(const config::Job& spec, const std::vector<OutputChoice>& choices, Source& source, JobContext& job,
                  std::deque<Output>& outputs) {
  const Routing routing = route_streams(choices, source, job.warnings);
  const Picture& first = source.begin(routing.wanted_streams);
  const std::vector<VideoPlan> plans = plan_videos(choices, source, first, job.options.max_pixels, job.warnings);
  for (const OutputChoice& choice : choices) {
    outputs.emplace_back(spec, choice, plans[choice.index], routing.routes[choice.index], source, job);
  }
}

/// Where no codec competes for the cores, the stage is what a job waits for.
int stage_threads(const Source& source, const std::vector<OutputChoice>& choices, int cores) {
  constexpr int kCoresPerThreadBesideCodecs = 4;
  const bool no_codecs = source.video().codecpar->codec_id == AV_CODEC_ID_RAWVIDEO &&
                         std::all_of(choices.begin(), choices.end(),
                                     [](const OutputChoice& c) { return c.encoder.id == AV_CODEC_ID_RAWVIDEO; });
  return no_codecs ? cores : std::max(1, cores / kCoresPerThreadBesideCodecs);
}

void read_all(Source& source, PresentStage& stage, std::deque<Output>& outputs, BarWatch& bars, Warnings& warnings) {
  while (std::optional<Source::Item> item = source.next()) {
    if (auto* picture = std::get_if<Picture>(&*item)) {
      bars.check(*picture, warnings);
      stage.push(std::move(*picture));
    } else {
      for (Output& output : outputs) output.push_packet(*std::get<PacketPtr>(*item));
    }
  }
  stage.close();
}

Report make_report(const std::deque<Output>& outputs, const PresentStage& stage, const Warnings& warnings) {
  Report report{.backend = stage.backend_name(), .warnings = warnings.list()};
  for (const Output& output : outputs) {
    report.outputs.push_back({output.spec().url, output.plan().framing.size(),
                              stage.placements().at(report.outputs.size()), output.frames(), output.bytes()});
  }
  return report;
}

void stage_masters(std::deque<Output>& outputs, PendingMasters& masters) {
  std::vector<Rendition> renditions;
  renditions.reserve(outputs.size());
  for (Output& output : outputs) renditions.push_back(output.sink().rendition());
  masters.stage(renditions);
}

void commit(std::deque<Output>& outputs, PendingMasters& masters) {
  std::vector<OutputSink*> sinks;
  sinks.reserve(outputs.size());
  for (Output& output : outputs) sinks.push_back(&output.sink());
  commit_outputs(sinks, &masters);
}

Report run_stages(const ResolvedJob& resolved, BarWatch& bars, const RunOptions& options) {
  const config::Job& spec = resolved.job;
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  std::stop_source stop;
  const std::stop_callback pass_on_stop(options.stop, [&] { stop.request_stop(); });
  JobContext job{options, stop.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
                 ProgressMeter(choices.size(), options.on_progress)};
  for (const std::string& warning : resolved.warnings) job.warnings.add(warning);
  const ArrivalWatch arrivals([&] { job.progress.heartbeat(); });
  Source source(spec.input, job);
  std::deque<Output> outputs;
  open_outputs(spec, choices, source, job, outputs);
  PendingMasters masters(spec, options.access, options.run_id);
  PresentStage stage(spec.backend, stage_threads(source, choices, job.budget.cores()), as_stage_outputs(outputs), job);

  Crew crew(stop);
  crew.start("present", [&] { stage.run(); });
  for (Output& output : outputs) crew.start("encode", [&] { output.run(); });
  crew.take_part([&] { read_all(source, stage, outputs, bars, job.warnings); });
  crew.finish(ProgressMeter::kInterval, [&] {
    if (std::any_of(outputs.begin(), outputs.end(), [](const Output& o) { return o.is_closing_file(); }))
      job.progress.heartbeat();
  });

  stage_masters(outputs, masters);
  Report report = make_report(outputs, stage, job.warnings);
  job.progress.complete();
  throw_if_stopped(options.stop);
  if (options.on_finishing) options.on_finishing(report);
  commit(outputs, masters);
  return report;
}

Report check_and_run(const config::Job& spec, const RunOptions& options) {
  const std::vector<OutputChoice> choices = choose_outputs(spec, options.max_pixels);
  if (spec.input.live) return run_live(spec, choices, options);
  check_job_paths(spec, options.access);
  return run_without_bars(spec, options,
                          [&](const ResolvedJob& job, BarWatch& bars) { return run_stages(job, bars, options); });
}

}  // namespace

void check_outputs(const config::Job& job, std::int64_t max_pixels) { std::ignore = choose_outputs(job, max_pixels); }

Report run_job(const config::Job& job, const RunOptions& options) {
  capture_libav_log();
  try {
    return check_and_run(job, options);
  } catch (const Error&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw Error(kOutOfMemory, "There was not enough memory. Use smaller or fewer outputs, or allow the job more.");
  } catch (const std::exception& failure) {
    throw Error(kInternalError, failure.what());
  }
}

}  // namespace stretchd::pipeline

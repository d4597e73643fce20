#include "pipeline/chunks/step_run.hpp"

#include <fmt/core.h>

#include "pipeline/av/log.hpp"
#include "pipeline/av/ratio.hpp"
#include "pipeline/bars/resolve_bars.hpp"
#include "pipeline/chunks/digest.hpp"
#include "pipeline/io/job_paths.hpp"
#include "pipeline/io/location.hpp"
#include "pipeline/io/resolve.hpp"

namespace stretchd::pipeline {

StepRun::StepRun(const config::Job& job_spec, const std::optional<gpu::Rect>& within_bars, const RunOptions& options)
    : spec(apply_finding(job_spec, {.picture = within_bars}).job),
      choices(choose_outputs(spec, options.max_pixels)),
      pass_on_stop(options.stop, [this] { stop.request_stop(); }),
      job{options, stop.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
          ProgressMeter(choices.size(), options.on_progress)},
      arrivals([this] { job.progress.heartbeat(); }) {
  capture_libav_log();
  check_job_paths(spec, options.access);
}

std::vector<VideoPlan> StepRun::plan(const Groundwork& groundwork, const Source& source, const Picture* at_hand) {
  Warnings known;
  if (at_hand != nullptr && look_of(*at_hand) == groundwork.look) {
    return plan_videos(choices, source, *at_hand, job.options.max_pixels, known);
  }
  Source again(spec.input, job);
  const Picture& first = again.begin(route_streams(choices, again, known).wanted_streams);
  return plan_videos(choices, again, first, job.options.max_pixels, known);
}

Bearings bearings_of(const Groundwork& groundwork) { return {groundwork.zero, to_rational(groundwork.frame_rate)}; }

std::string stamp_of(const config::Input& input, const Access& access) {
  try {
    const Location location = parse_location(input.url);
    if (location.kind != Location::Kind::path) return {};
    const std::optional<struct stat> status = resolve_path(access, location.path, "read").status;
    if (!status || !S_ISREG(status->st_mode)) return {};
    // The time of the last write can be set back, as cp -p and rsync do. That of the last change cannot.
    return fmt::format("{} {}.{} {}.{}", status->st_size, status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
                       status->st_ctim.tv_sec, status->st_ctim.tv_nsec);
  } catch (const Error&) {
    return {};
  }
}

void check_unchanged(const config::Input& input, const Groundwork& groundwork, const Access& access) {
  if (stamp_of(input, access) != groundwork.input_stamp) throw Setback{"its input kept changing"};
}

}  // namespace stretchd::pipeline

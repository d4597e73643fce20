#include "pipeline/jobs/chunks/step.hpp"

#include <fmt/core.h>

#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/jobs/chunks/checksum.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline {

Step::Step(const config::Job& job_spec, const std::optional<gpu::Rect>& picture, const RunOptions& options)
    : spec(apply_finding(job_spec, {.picture = picture}).job),
      choices(choose_outputs(spec, options.max_pixels)),
      pass_on_stop(options.stop, [this] { stop.request_stop(); }),
      job{options, stop.get_token(), CoreBudget(options.threads > 0 ? options.threads : available_cores()),
          ProgressMeter(choices.size(), options.on_progress)},
      arrivals([this] { job.progress.heartbeat(); }) {
  capture_libav_log();
  check_job_paths(spec, options.access);
}

std::vector<VideoPlan> Step::plan(const ChunkContext& context, const FrameSource& source, const VideoFrame* at_hand) {
  Warnings known;
  if (at_hand != nullptr && look_of(*at_hand) == context.first_frame_checksum) {
    return plan_videos(choices, source, *at_hand, job.options.max_pixels, known);
  }
  FrameSource again(spec.input, job);
  const VideoFrame& first = again.begin(route_streams(choices, again, known).wanted_streams);
  return plan_videos(choices, again, first, job.options.max_pixels, known);
}

TimelineOrigin timeline_origin_of(const ChunkContext& context) {
  return {context.zero, to_rational(context.frame_rate)};
}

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

void check_unchanged(const config::Input& input, const ChunkContext& context, const Access& access) {
  if (stamp_of(input, access) != context.input_stamp) throw RestartRequest{"its input kept changing"};
}

}  // namespace stretchd::pipeline

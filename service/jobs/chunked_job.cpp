#include "service/jobs/chunked_job.hpp"

#include <algorithm>

namespace stretchd::service::jobs {
namespace {

/// The share of the progress fraction that the parts make up. The join is the rest.
constexpr double kShareOfParts = 0.99;

}  // namespace

ChunkedJob::ChunkedJob(pipeline::jobs::chunks::ChunkPlan chunk_plan) : plan_(std::move(chunk_plan)) {
  for (std::size_t index = 0; index < plan_.parts.size(); ++index) {
    const pipeline::jobs::chunks::Part& part = plan_.parts[index];
    expected_frames_ += part.frames;
    if (part.file) {
      finished_frames_ += part.file->frames;
    } else {
      waiting_.insert(index);
    }
  }
  frames_at_start_ = resumed_frames_ = finished_frames_;
  queue_join_if_ready();
}

void ChunkedJob::queue_join_if_ready() {
  if (waiting_.empty() && running_.empty()) waiting_.insert(plan_.parts.size());
}

std::size_t ChunkedJob::start() {
  const std::size_t step = waiting_.extract(waiting_.begin()).value();
  running_[step] = 0;
  return step;
}

void ChunkedJob::set_progress(std::size_t step, const pipeline::Progress& progress) {
  if (is_join(step)) {
    joined_ = progress.fraction == 1;
  } else {
    running_.at(step) = progress.frames;
  }
}

void ChunkedJob::finish(std::size_t part, pipeline::jobs::chunks::PartFile file) {
  finished_frames_ += file.frames;
  plan_.parts.at(part).file = std::move(file);
  running_.erase(part);
  queue_join_if_ready();
}

void ChunkedJob::requeue_part(std::size_t part) {
  running_.erase(part);
  waiting_.insert(part);
  resumed_frames_ = finished_frames_;
}

pipeline::Progress ChunkedJob::progress() const {
  pipeline::Progress progress{.frames = finished_frames_, .resumed_frames = resumed_frames_};
  for (const auto& step : running_) progress.frames += step.second;
  const auto expected = static_cast<double>(std::max<std::int64_t>({expected_frames_, progress.frames, 1}));
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  progress.fraction = joined_ ? 1 : kShareOfParts * progress.frames / expected;
  progress.fps = seconds > 0 ? (progress.frames - frames_at_start_) / seconds : 0;
  if (joined_) {
    progress.eta_seconds = 0;
  } else if (progress.fps > 0) {
    progress.eta_seconds = (expected / kShareOfParts - progress.frames) / progress.fps;
  }
  return progress;
}

}  // namespace stretchd::service::jobs

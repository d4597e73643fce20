#include "pipeline/jobs/chunks/chunk_output.hpp"

#include "pipeline/jobs/chunks/seam.hpp"

namespace stretchd::pipeline {
namespace {

constexpr int kQueuedFrames = 2;

}  // namespace

ChunkOutput::ChunkOutput(const OutputChoice& choice, const VideoPlan& plan, const AVStream& origin, const Part& chunk,
                         PartWriter& file, RunContext& job)
    : choice_(choice),
      plan_(plan),
      chunk_(chunk),
      file_(file),
      job_(job),
      muxer_(
          choice.container, [this](int /*stream*/, PacketPtr packet) { store(*packet); }, choice.index, job),
      video_(choice.spec.video, plan, origin, muxer_, job),
      queue_(kQueuedFrames, job.stop) {
  if (!plan.constant_rate) return;
  constant_rate_.emplace(plan.frame_rate, [this](FramePtr frame) {
    encode(std::move(frame));
    job_.progress.heartbeat();
  });
}

void ChunkOutput::run() {
  while (std::optional<FramePtr> frame = queue_.pop()) {
    if ((*frame)->pts >= chunk_.from && (*frame)->pts < chunk_.to) ++frames_taken_;
    if (constant_rate_) {
      constant_rate_->push(std::move(*frame));
    } else {
      encode(std::move(*frame));
    }
    report_progress();
  }
  if (constant_rate_) constant_rate_->finish();
  while (begun_ && video_.drain_one()) report_progress();
  job_.progress.frames_written(choice_.index, frames_taken_);
}

void ChunkOutput::encode(FramePtr frame) {
  if (frame->pts >= chunk_.to) {
    if (!std::exchange(passed_, true)) video_.end_before(frame->pts);
  } else if (frame->pts >= chunk_.from) {
    begun_ = true;
    video_.write(std::move(frame));
  }
}

void ChunkOutput::store(const AVPacket& packet) {
  if (!first_shown_) first_shown_ = packet.pts;
  if (packet.dts != AV_NOPTS_VALUE && packet.dts < *first_shown_) ++delay_;
  file_.write(choice_.index, 0, packet);
}

void ChunkOutput::report_progress() {
  const std::int64_t sent = video_.frames_written() + video_.frames_held();
  if (sent > 0) job_.progress.frames_written(choice_.index, av_rescale(frames_taken_, video_.frames_written(), sent));
}

PartSummary::Video ChunkOutput::notes() {
  return {.header = header_of(*muxer_.context().streams[0]->codecpar), .delay = delay_};
}

}  // namespace stretchd::pipeline

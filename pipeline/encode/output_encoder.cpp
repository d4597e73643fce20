#include "pipeline/encode/output_encoder.hpp"

#include <utility>

#include "pipeline/core/compat.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// A packet has a weight of 1 in the queue, so the queue has room for two frames and 255 packets, but never for three
/// frames.
constexpr int kFrameWeight = 256;
constexpr int kQueueCapacity = 3 * kFrameWeight - 1;

}  // namespace

OutputEncoder::OutputEncoder(const plan::OutputPlan& output, const plan::InputInfo& input, TimeRange range,
                             codec::PacketSink& sink, RunContext& context)
    : output_index_(output.index),
      plan_(output.video),
      stores_durations_(output.container->name != "mpegts" && output.container->name != "flv"),
      range_(range),
      sink_(sink),
      context_(context),
      video_(output, input.container.video(), sink, context),
      tracks_(output, input, sink, context),
      queue_(kQueueCapacity, context.stop) {
  if (output.video.constant_rate) {
    rate_converter_.emplace(output.video.frame_rate, [this](FramePtr frame) {
      encode(std::move(frame));
      context_.progress.heartbeat();
    });
  }
  sink_.begin();
}

void OutputEncoder::push_frame(FramePtr frame, const gpu::Placement& /*placement*/) {
  queue_.push(std::move(frame), kFrameWeight);
}

void OutputEncoder::push_packet(const AVPacket& packet) {
  if (tracks_.has_track_for(packet.stream_index)) queue_.push(share(packet));
}

void OutputEncoder::run() {
  while (auto item = queue_.pop()) {
    if (auto* frame = std::get_if<FramePtr>(&*item)) {
      process_frame(std::move(*frame));
    } else {
      tracks_.write(std::get<PacketPtr>(std::move(*item)));
    }
  }
  if (rate_converter_) rate_converter_->finish();
  repeat_held_last_frame();
  tracks_.finish(video_end_);
  while (encoded_any_ && video_.drain_one()) report_progress();
  context_.progress.frames_written(output_index_, source_frames_);
  sink_.finish();
}

void OutputEncoder::process_frame(FramePtr frame) {
  if (range_.contains(frame->pts)) ++source_frames_;
  if (!plan_.takes(role_of(*frame))) return;
  tracks_.advance_to(frame->pts);
  video_end_ = frame->pts + duration_of(*frame);
  const bool is_held = duration_of(*frame) > period_of(plan_.frame_rate) * 2;
  held_frame_ = is_held && !stores_durations_ && !rate_converter_ ? share(*frame) : nullptr;
  if (rate_converter_) {
    rate_converter_->push(std::move(frame));
  } else {
    encode(std::move(frame));
  }
  report_progress();
}

/// Where a frame lasts until the next one begins, the last frame can only be held by repeating it.
void OutputEncoder::repeat_held_last_frame() {
  if (!held_frame_ || passed_range_) return;
  set_duration(*held_frame_, period_of(plan_.frame_rate));
  held_frame_->pts = video_end_ - duration_of(*held_frame_);
  av_frame_remove_side_data(held_frame_.get(), AV_FRAME_DATA_A53_CC);
  encode(std::move(held_frame_));
}

void OutputEncoder::encode(FramePtr frame) {
  if (range_.contains(frame->pts)) {
    encoded_any_ = true;
    video_.write(std::move(frame));
  } else if (frame->pts >= range_.end && !std::exchange(passed_range_, true)) {
    video_.end_before(frame->pts);
  }
}

/// Reports how many source frames have come out of the encoder, which may be holding many more.
void OutputEncoder::report_progress() {
  const std::int64_t sent = video_.frames_written() + video_.frames_held();
  if (sent > 0) {
    context_.progress.frames_written(output_index_, av_rescale(source_frames_, video_.frames_written(), sent));
  }
}

}  // namespace stretchd::pipeline::encode

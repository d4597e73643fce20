#include "pipeline/encode/output_encoder.hpp"

#include "pipeline/package/metadata.hpp"

namespace stretchd::pipeline {
namespace {

/// The queue holds two frames and as many packets as make up most of a third.
constexpr int kFrameWeight = 256;
constexpr int kQueueCapacity = 3 * kFrameWeight - 1;

}  // namespace

OutputEncoder::OutputEncoder(const config::Job& spec, const OutputChoice& choice, const VideoPlan& plan,
                             const std::vector<StreamRoute>& routes, const FrameSource& source, RunContext& job)
    : spec_(choice.spec),
      index_(choice.index),
      job_(job),
      plan_(plan),
      sink_(spec, index_, job.options.access, job.options.run_id, job.stop),
      muxer_(choice.container, sink_, index_, job),
      video_(spec_.video, plan_, source.video(), muxer_, job),
      queue_(kQueueCapacity, job.stop) {
  if (plan_.constant_rate) {
    constant_rate_.emplace(plan_.frame_rate, [this](FramePtr frame) {
      video_.write(std::move(frame));
      job_.progress.heartbeat();
    });
  }
  const AVFormatContext& input = source.container();
  // Matroska wants its attachments after every track.
  for (const bool attachments : {false, true}) {
    for (const StreamRoute& route : routes) {
      if ((route.action == StreamRoute::Action::attach) != attachments) continue;
      add_track({*input.streams[route.stream], route, source.span().duration, muxer_, job});
    }
  }
  copy_tags(input, muxer_.context(), choice, job.warnings);
  copy_chapters(input, muxer_.context(), choice, source.span(), job.warnings);
  muxer_.begin();
}

void OutputEncoder::add_track(const TrackSetup& setup) {
  if (setup.route.action == StreamRoute::Action::attach) {
    muxer_.add_stream(*setup.origin.codecpar, setup.origin.time_base, setup.origin);
    return;
  }
  auto track = make_track(setup, spec_.audio);
  if (track) tracks_.emplace(setup.route.stream, std::move(track));
}

void OutputEncoder::push_frame(FramePtr frame) { queue_.push(std::move(frame), kFrameWeight); }

void OutputEncoder::push_packet(const AVPacket& packet) {
  if (tracks_.contains(packet.stream_index)) queue_.push(share(packet));
}

void OutputEncoder::run() {
  while (auto item = queue_.pop()) {
    if (auto* frame = std::get_if<FramePtr>(&*item)) {
      write_frame(std::move(*frame));
    } else {
      auto& packet = std::get<PacketPtr>(*item);
      Track& track = *tracks_.at(packet->stream_index);
      track.write(std::move(packet));
    }
  }
  if (constant_rate_) constant_rate_->finish();
  for (const auto& track : tracks_) track.second->finish();
  while (video_.drain_one()) report_progress();
  job_.progress.frames_written(index_, frames_taken_);
  close_file();
}

void OutputEncoder::write_coded(PacketPtr packet) {
  const int stream = packet->stream_index;
  if (stream == 0) return video_.write_coded(std::move(packet));
  if (stream < 0 || stream > std::ssize(tracks_)) throw Error(kInternalError, "A packet belongs to no track.");
  muxer_.write(stream, std::move(packet));
}

void OutputEncoder::close_file() {
  closing_file_ = sink_.seekable();
  bytes_ = muxer_.finish();
  closing_file_ = false;
}

void OutputEncoder::write_frame(FramePtr frame) {
  for (const auto& track : tracks_) track.second->reach(frame->pts);
  if (constant_rate_) {
    constant_rate_->push(std::move(frame));
  } else {
    video_.write(std::move(frame));
  }
  ++frames_taken_;
  report_progress();
}

void OutputEncoder::report_progress() {
  const std::int64_t sent = video_.frames_written() + video_.frames_held();
  if (sent > 0) job_.progress.frames_written(index_, av_rescale(frames_taken_, video_.frames_written(), sent));
}

}  // namespace stretchd::pipeline

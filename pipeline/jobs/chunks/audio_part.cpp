#include <algorithm>
#include <deque>

#include "pipeline/core/errors.hpp"
#include "pipeline/encode/track_set.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/parts.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// Stores one output's audio and subtitle packets. Streams are numbered as in the final output, after the video.
class AudioPartSink final : public codec::PacketSink {
 public:
  AudioPartSink(PartWriter& writer, std::size_t output, const Nanoseconds& video_time, std::stop_token stop)
      : writer_(writer), output_(output), video_time_(video_time), stop_(std::move(stop)) {}

  int add_stream(codec::OutputStream /*stream*/) override { return ++last_stream_; }
  void write(int stream, PacketPtr packet) override {
    throw_if_stopped(stop_);
    writer_.write(output_, stream, *packet, video_time_);
  }

 private:
  PartWriter& writer_;
  std::size_t output_;
  const Nanoseconds& video_time_;
  std::stop_token stop_;
  int last_stream_ = kVideoStream;
};

}  // namespace

PartFile make_audio_part(file::FileRun& run, const ChunkContext& context, PartWriter& writer) {
  run.source().assume_continuous();
  const plan::JobPlan plan = rebuild_job_plan(run, input::probe(run.source(), run.job()), context);
  Nanoseconds video_time = -kForever;
  std::deque<AudioPartSink> sinks;
  std::deque<encode::TrackSet> outputs;
  for (const plan::OutputPlan& output : plan.outputs) {
    sinks.emplace_back(writer, output.index, video_time, run.context().stop);
    outputs.emplace_back(output, plan.input, sinks.back(), run.context());
  }

  input::PacketReader& packets = run.source().packets();
  packets.watch_video([&, span = plan.input.span](const AVPacket& packet) {
    const Nanoseconds time = std::max(packet.pts, packet.dts);
    if (time < span.start || time - span.start >= span.duration || time - span.start <= video_time) return;
    video_time = time - span.start;
    for (encode::TrackSet& tracks : outputs) tracks.advance_to(video_time);
  });
  while (const PacketPtr packet = packets.read_other()) {
    for (encode::TrackSet& tracks : outputs) {
      if (tracks.has_track_for(packet->stream_index)) tracks.write(share(*packet));
    }
  }
  for (encode::TrackSet& tracks : outputs) tracks.finish();
  PartSummary summary;
  summary.warnings = run.context().warnings.list();
  return writer.finish(summary);
}

}  // namespace stretchd::pipeline::jobs::chunks

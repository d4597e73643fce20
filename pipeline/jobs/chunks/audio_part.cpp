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
  AudioPartSink(PartWriter& writer, std::size_t output, std::stop_token stop)
      : writer_(writer), output_(output), stop_(std::move(stop)) {}

  int add_stream(codec::OutputStream /*stream*/) override { return ++last_stream_; }
  void write(int stream, PacketPtr packet) override {
    throw_if_stopped(stop_);
    writer_.write(output_, stream, *packet, packet->pts);
  }

 private:
  PartWriter& writer_;
  std::size_t output_;

  std::stop_token stop_;
  int last_stream_ = kVideoStream;
};

}  // namespace

PartFile make_audio_part(file::FileRun& run, const ChunkContext& context, PartWriter& writer) {
  run.source().assume_continuous();
  const plan::JobPlan plan = rebuild_job_plan(run.job(), run.options(), input::probe(run.source(), run.job()), context);

  std::deque<AudioPartSink> sinks;
  std::deque<encode::TrackSet> outputs;
  for (const plan::OutputPlan& output : plan.outputs) {
    sinks.emplace_back(writer, output.index, run.context().stop);
    outputs.emplace_back(output, plan.input, sinks.back(), run.context());
  }

  input::PacketReader& packets = run.source().packets();
  packets.discard_video();
  while (const PacketPtr packet = packets.read_track()) {
    for (encode::TrackSet& tracks : outputs) {
      if (packet->pts != AV_NOPTS_VALUE) tracks.advance_to(std::min(packet->pts, plan.input.span.duration));
      if (tracks.has_track_for(packet->stream_index)) tracks.write(share(*packet));
    }
  }
  packets.skip_to_end();
  const Nanoseconds end = std::max(packets.ends().video, packets.ends().audio) - plan.input.span.start;
  for (encode::TrackSet& tracks : outputs) tracks.finish(std::min(end, plan.input.span.duration));
  PartSummary summary;
  summary.warnings = run.context().warnings.list();
  return writer.finish(summary);
}

}  // namespace stretchd::pipeline::jobs::chunks

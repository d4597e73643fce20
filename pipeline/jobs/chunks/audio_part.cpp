#include <deque>
#include <map>

#include "pipeline/encode/track.hpp"
#include "pipeline/jobs/chunks/parts.hpp"

namespace stretchd::pipeline {
namespace {

/// One output's tracks, with the stream numbers that they have in an Output.
class Tracks {
 public:
  Tracks(const OutputChoice& choice, const std::vector<StreamRoute>& routes, const FrameSource& source,
         Muxer::Relay relay, RunContext& job)
      : muxer_(choice.container, std::move(relay), choice.index, job) {
    allocated(avformat_new_stream(&muxer_.context(), nullptr));  // The video's place.
    for (const StreamRoute& route : routes) {
      if (route.action == StreamRoute::Action::attach) continue;
      const TrackSetup setup{*source.container().streams[route.stream], route, source.span().duration, muxer_, job};
      if (auto track = make_track(setup, choice.spec.audio)) tracks_.emplace(route.stream, std::move(track));
    }
  }

  void write(const AVPacket& packet) {
    if (const auto track = tracks_.find(packet.stream_index); track != tracks_.end())
      track->second->write(share(packet));
  }
  void reach(Nanoseconds time) {
    for (const auto& track : tracks_) track.second->reach(time);
  }
  void finish() {
    for (const auto& track : tracks_) track.second->finish();
  }

 private:
  Muxer muxer_;
  std::map<int, std::unique_ptr<Track>> tracks_;  ///< By input stream.
};

}  // namespace

PartFile encode_audio_part(Step& run, const ChunkContext& context, PartWriter& file) {
  FrameSource source(run.spec.input, run.job);
  const Routing routing = route_streams(run.choices, source, run.job.warnings);
  source.begin_without_pictures(routing.wanted_streams, timeline_origin_of(context));

  Nanoseconds reached = -kForever;
  std::deque<Tracks> outputs;
  for (const OutputChoice& choice : run.choices) {
    const auto store = [&, index = choice.index](int stream, PacketPtr packet) {
      file.write(index, stream, *packet, reached);
    };
    outputs.emplace_back(choice, routing.routes[choice.index], source, store, run.job);
  }
  source.watch_video([&, span = source.span()](const AVPacket& packet) {
    const Nanoseconds time = std::max(packet.pts, packet.dts);
    if (time < span.start || time - span.start >= span.duration || time - span.start <= reached) return;
    reached = time - span.start;
    for (Tracks& tracks : outputs) tracks.reach(reached);
  });
  while (const std::optional<FrameSource::Item> item = source.next()) {
    for (Tracks& tracks : outputs) tracks.write(*std::get<PacketPtr>(*item));
  }
  for (Tracks& tracks : outputs) tracks.finish();
  PartSummary notes;
  notes.warnings = run.job.warnings.list();
  return file.finish(notes);
}

}  // namespace stretchd::pipeline

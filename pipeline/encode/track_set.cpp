#include "pipeline/encode/track_set.hpp"

namespace stretchd::pipeline::encode {

TrackSet::TrackSet(const plan::OutputPlan& output, const plan::InputInfo& input, codec::PacketSink& sink,
                   RunContext& context) {
  for (const plan::StreamRoute& route : output.routes) {
    if (route.action == plan::StreamRoute::Action::attach) continue;
    const TrackSetup setup{input.container.streams.at(route.stream), route, output, input.span.duration, sink, context};
    auto track = setup.input.type() == AVMEDIA_TYPE_AUDIO ? make_audio_track(setup) : make_subtitle_track(setup);
    if (track) tracks_.emplace(route.stream, std::move(track));
  }
  // Matroska requires attachments to come after all tracks.
  for (const plan::StreamRoute& route : output.routes) {
    if (route.action != plan::StreamRoute::Action::attach) continue;
    const plan::StreamInfo& attachment = input.container.streams.at(route.stream);
    sink.add_stream(
        {attachment.parameters, attachment.time_base, attachment.disposition, attachment.tags, attachment.name()});
  }
}

void TrackSet::write(PacketPtr packet) {
  Track& track = *tracks_.at(packet->stream_index);
  track.write(std::move(packet));
}

void TrackSet::advance_to(Nanoseconds time) {
  for (const auto& track : tracks_) track.second->advance_to(time);
}

void TrackSet::finish() {
  for (const auto& track : tracks_) track.second->finish();
}

}  // namespace stretchd::pipeline::encode

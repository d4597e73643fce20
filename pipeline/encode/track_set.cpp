#include "pipeline/encode/track_set.hpp"

#include <algorithm>

#include "pipeline/encode/audio_resampler.hpp"

namespace stretchd::pipeline::encode {
namespace {

std::unique_ptr<Track> make_track(const TrackSetup& setup) {
  if (setup.input().type() != AVMEDIA_TYPE_AUDIO) return make_subtitle_track(setup);
  return setup.route.streams.size() > 1 ? make_merged_audio_track(setup) : make_audio_track(setup);
}

}  // namespace

TrackSet::TrackSet(const plan::OutputPlan& output, const plan::InputInfo& input, codec::PacketSink& sink,
                   RunContext& context)
    : pads_audio_(output.video.fills_gaps) {
  for (const plan::StreamRoute& route : output.streams.routes) {
    const TrackSetup setup{input, route, output, sink, context};
    if (route.action == plan::StreamRoute::Action::attach) {
      const plan::StreamInfo& attachment = setup.input();
      sink.add_stream(
          {attachment.parameters, attachment.time_base, attachment.disposition, attachment.tags, attachment.name()});
    } else if (std::unique_ptr<Track> track = make_track(setup)) {
      for (const int stream : route.streams) track_of_input_.emplace(stream, track.get());
      tracks_.push_back(std::move(track));
    }
  }
}

void TrackSet::write(PacketPtr packet) {
  Track& track = *track_of_input_.at(packet->stream_index);
  track.write(std::move(packet));
}

void TrackSet::advance_to(Nanoseconds time) {
  for (const auto& track : tracks_) track->advance_to(time);
  pad_until(time - kMaxAudioLag);
}

/// The tracks take turns, so that their silence comes out interleaved.
void TrackSet::pad_until(Nanoseconds time) {
  while (pads_audio_ && padded_until_ < time) {
    padded_until_ = time - padded_until_ > kMaxSilence ? time : std::min(time, padded_until_ + kSecond);
    for (const auto& track : tracks_) track->pad_until(padded_until_);
  }
}

void TrackSet::finish(Nanoseconds end) {
  advance_to(end);
  pad_until(end);
  for (const auto& track : tracks_) track->finish();
}

}  // namespace stretchd::pipeline::encode

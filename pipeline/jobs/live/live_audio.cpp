#include "pipeline/jobs/live/live_audio.hpp"

#include <algorithm>

#include "pipeline/core/errors.hpp"
#include "pipeline/plan/track_choice.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

input::decode::LiveAudioDecoder make_decoder_for(const config::TrackChoice& choice, std::size_t output,
                                                 const plan::ContainerInfo& input, bool must_match,
                                                 Warnings& warnings) {
  try {
    const plan::Tracks tracks =
        plan::choose_tracks(input, AVMEDIA_TYPE_AUDIO, choice, output_pointer(output, "/audio/track"));
    return {tracks.empty() ? std::nullopt : std::optional(plan::main_track(tracks)->index), !choice.all, warnings};
  } catch (const Error& error) {
    if (must_match) throw;
    warnings.add(std::string("After a reconnection, the main audio track was used. ") + error.what());
    return make_decoder_for({}, output, input, false, warnings);
  }
}

}  // namespace

LiveAudio::LiveAudio(const std::vector<config::Output>& outputs, const plan::ContainerInfo& input, bool must_match,
                     Warnings& warnings) {
  for (std::size_t index = 0; index < outputs.size(); ++index) {
    const config::Audio& audio = outputs[index].audio;
    if (audio.codec == config::AudioCodec::none || audio.track.none()) continue;
    if (const auto same = std::ranges::find(choices_, audio.track, &Choice::track); same != choices_.end()) {
      same->outputs.push_back(index);
    } else {
      choices_.push_back({audio.track, make_decoder_for(audio.track, index, input, must_match, warnings), {index}});
    }
  }
}

std::vector<OutputAudio> LiveAudio::decode(const AVStream& stream, const AVPacket& packet) {
  std::vector<OutputAudio> audio;
  for (Choice& choice : choices_) {
    for (const FramePtr& frame : choice.decoder.decode(stream, packet)) {
      for (const std::size_t output : choice.outputs) audio.push_back({output, share(*frame)});
    }
  }
  return audio;
}

}  // namespace stretchd::pipeline::jobs::live

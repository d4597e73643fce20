#pragma once

#include <memory>
#include <string>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Copies or transcodes audio or subtitles into one stream of a PacketSink. The packets that it is given have
/// timestamps on the outputs' timeline.
class Track {
 public:
  virtual ~Track() = default;

  virtual void write(PacketPtr packet) = 0;
  /// Tells the track that the output has reached `time`. Its own packets may still lag by kMaxAudioLag.
  virtual void advance_to(Nanoseconds /*time*/) {}
  /// Makes audio last until `time`, by adding silence. Copied audio cannot, and ignores it.
  virtual void pad_until(Nanoseconds /*time*/) {}
  virtual void finish() = 0;
};

/// The arguments for creating a track. The track keeps references only to `sink` and `context`.
struct TrackSetup {
  const plan::InputInfo& job_input;
  const plan::StreamRoute& route;
  const plan::OutputPlan& output;
  codec::PacketSink& sink;
  RunContext& context;

  /// The stream that the track is made from, or the first of them.
  [[nodiscard]] const plan::StreamInfo& input() const { return job_input.container.streams.at(route.streams.at(0)); }
  /// Whatever lies beyond this time is trimmed off.
  [[nodiscard]] Nanoseconds length() const { return job_input.span.duration; }

  /// Adds a stream with `parameters` to the sink, with the tags of the input stream. Returns its number.
  [[nodiscard]] int add_stream(const AVCodecParameters& parameters, AVRational time_base) const {
    return sink.add_stream({copy_of(parameters), time_base, route.disposition, input().tags, input().name()});
  }
};

// These add their stream to the sink. They return null, with a warning, for a stream that cannot be decoded.
[[nodiscard]] std::unique_ptr<Track> make_audio_track(const TrackSetup& setup);
[[nodiscard]] std::unique_ptr<Track> make_merged_audio_track(const TrackSetup& setup);
[[nodiscard]] std::unique_ptr<Track> make_subtitle_track(const TrackSetup& setup);

/// Warns if the audio stream called `name` lost more than a moment, because its timestamps made it `overlap` itself.
void warn_of_overlap(const std::string& name, Nanoseconds overlap, Warnings& warnings);
/// Warns if ChannelMixer::rescued_lfe was true for the audio stream called `name`.
void warn_of_rescued_lfe(const std::string& name, Warnings& warnings);

}  // namespace stretchd::pipeline::encode

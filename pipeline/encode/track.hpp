#pragma once

#include <memory>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Copies or transcodes one audio or subtitle stream into a PacketSink. The packets that it is given have timestamps on
/// the outputs' timeline.
class Track {
 public:
  virtual ~Track() = default;

  virtual void write(PacketPtr packet) = 0;
  /// Tells the track that the video has reached `time`.
  virtual void advance_to(Nanoseconds /*time*/) {}
  virtual void finish() = 0;
};

/// The arguments for creating a track. The track keeps references only to `sink` and `context`.
struct TrackSetup {
  const plan::StreamInfo& input;
  plan::StreamRoute route;
  const plan::OutputPlan& output;
  Nanoseconds length;  ///< Whatever lies beyond this time is trimmed off.
  codec::PacketSink& sink;
  RunContext& context;

  /// Adds a stream with `parameters` to the sink, with the tags and disposition of the input stream. Returns its
  /// number.
  [[nodiscard]] int add_stream(const AVCodecParameters& parameters, AVRational time_base) const {
    return sink.add_stream({copy_of(parameters), time_base, input.disposition, input.tags, input.name()});
  }
};

// Both add their stream to the sink. They return null, with a warning, for a stream that cannot be decoded.
[[nodiscard]] std::unique_ptr<Track> make_audio_track(const TrackSetup& setup);
[[nodiscard]] std::unique_ptr<Track> make_subtitle_track(const TrackSetup& setup);

}  // namespace stretchd::pipeline::encode

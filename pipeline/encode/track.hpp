#pragma once

#include <memory>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Copies or converts one audio or subtitle stream into a PacketSink. Packets come timed on the outputs' clock.
class Track {
 public:
  virtual ~Track() = default;

  virtual void write(PacketPtr packet) = 0;
  /// The video has come as far as `time`.
  virtual void reach(Nanoseconds /*time*/) {}
  virtual void finish() = 0;
};

/// What a track is made from. A track keeps references to `sink` and `context` only.
struct TrackSetup {
  const plan::StreamInfo& input;
  plan::StreamRoute route;
  const plan::OutputPlan& output;
  Nanoseconds length;  ///< Whatever lies beyond this time is trimmed off.
  codec::PacketSink& sink;
  RunContext& context;

  /// Adds a stream of `coded` to the sink, with the tags and flags of the input stream, and returns its number.
  [[nodiscard]] int add_stream(const AVCodecParameters& coded, AVRational time_base) const {
    return sink.add_stream({copy_of(coded), time_base, input.disposition, input.tags, input.name()});
  }
};

// Both add their stream to the sink. They return null, with a warning, for a stream that cannot be decoded.
[[nodiscard]] std::unique_ptr<Track> make_audio_track(const TrackSetup& setup);
[[nodiscard]] std::unique_ptr<Track> make_subtitle_track(const TrackSetup& setup);

}  // namespace stretchd::pipeline::encode

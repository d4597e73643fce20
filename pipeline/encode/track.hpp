#pragma once

#include <memory>

#include "pipeline/package/muxer.hpp"
#include "pipeline/plan/stream_map.hpp"

namespace stretchd::pipeline {

/// Takes one input stream's packets, on the output's clock, to the muxer.
class Track {
 public:
  virtual ~Track() = default;
  virtual void write(PacketPtr packet) = 0;
  /// The picture has come as far as `time`.
  virtual void reach(Nanoseconds /*time*/) {}
  virtual void finish() = 0;
};

/// `origin` is read only while the track is made.
struct TrackSetup {
  const AVStream& origin;
  StreamRoute route;
  Nanoseconds length;  ///< What lies beyond is cut.
  Muxer& muxer;
  RunContext& job;
};

/// Each adds its stream to the muxer. Null, with a warning, for a stream that turns out not to be decodable.
[[nodiscard]] std::unique_ptr<Track> make_audio_track(const TrackSetup& setup, const config::Audio& settings);
[[nodiscard]] std::unique_ptr<Track> make_subtitle_track(const TrackSetup& setup);

[[nodiscard]] inline std::unique_ptr<Track> make_track(const TrackSetup& setup, const config::Audio& settings) {
  const bool audio = setup.origin.codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
  return audio ? make_audio_track(setup, settings) : make_subtitle_track(setup);
}

}  // namespace stretchd::pipeline

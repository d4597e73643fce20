#pragma once

#include <map>
#include <memory>

#include "pipeline/encode/track.hpp"

namespace stretchd::pipeline::encode {

/// All of an output's streams other than its video: audio, subtitles and attachments.
class TrackSet {
 public:
  /// Opens the codecs, and adds the streams to `sink`. Throws Error.
  TrackSet(const plan::OutputPlan& output, const plan::InputInfo& input, codec::PacketSink& sink, RunContext& context);

  /// Whether it has a track for the input stream with this index. Safe to call from any thread.
  [[nodiscard]] bool has_track_for(int input_stream) const { return track_of_input_.contains(input_stream); }
  /// Writes a packet of a stream for which `has_track_for` is true.
  void write(PacketPtr packet);
  /// Tells every track that the output has reached `time`.
  void advance_to(Nanoseconds time);
  /// `end` is where the output's video ends.
  void finish(Nanoseconds end);

 private:
  void pad_until(Nanoseconds time);

  bool pads_audio_;
  Nanoseconds padded_until_ = 0;
  std::vector<std::unique_ptr<Track>> tracks_;
  std::map<int, Track*> track_of_input_;  ///< Keyed by the index of the input stream.
};

}  // namespace stretchd::pipeline::encode

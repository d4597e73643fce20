#pragma once

#include <vector>

#include "config/job.hpp"
#include "pipeline/input/decode/live_audio_decoder.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::jobs::live {

/// A decoded audio frame, and the output that it is for.
struct OutputAudio {
  std::size_t output = 0;
  FramePtr frame;
};

/// Decodes, for each output of a live job, the audio track that it chooses from one connection.
class LiveAudio {
 public:
  /// Throws kNoSuchTrack if a choice matches nothing and `must_match` is set. Otherwise that output gets the main
  /// track, with a warning.
  LiveAudio(const std::vector<config::Output>& outputs, const plan::ContainerInfo& input, bool must_match,
            Warnings& warnings);

  [[nodiscard]] std::vector<OutputAudio> decode(const AVStream& stream, const AVPacket& packet);

 private:
  /// The outputs that make the same choice share a decoder.
  struct Choice {
    config::TrackChoice track;
    input::decode::LiveAudioDecoder decoder;
    std::vector<std::size_t> outputs;
  };

  std::vector<Choice> choices_;
};

}  // namespace stretchd::pipeline::jobs::live

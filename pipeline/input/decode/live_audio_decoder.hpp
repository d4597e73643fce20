#pragma once

#include <optional>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::input::decode {

/// Decodes a live input's sound: the first audio stream that is sending, whenever it shows up and whatever its codec
/// becomes.
class LiveAudioDecoder {
 public:
  explicit LiveAudioDecoder(Warnings& warnings) : warnings_(warnings) {}

  /// Every frame has a time. There are none for a packet that is damaged or of another stream.
  [[nodiscard]] std::vector<FramePtr> decode(const AVStream& stream, const AVPacket& packet);

 private:
  void open(const AVStream& stream);

  Warnings& warnings_;
  int stream_ = -1;
  AVCodecID codec_ = AV_CODEC_ID_NONE;
  CodecPtr decoder_;  ///< Null if there is none for `codec_`.
  Nanoseconds last_packet_ = 0;
  std::optional<Nanoseconds> end_;
};

}  // namespace stretchd::pipeline::input::decode

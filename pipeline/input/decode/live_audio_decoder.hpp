#pragma once

#include <optional>
#include <vector>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::input::decode {

/// Decodes one audio stream of a live input. The stream may appear at any time, and may change its codec.
class LiveAudioDecoder {
 public:
  /// It decodes the stream `preferred`. Unless that is `required`, another one takes its place while it is missing.
  LiveAudioDecoder(std::optional<int> preferred, bool required, Warnings& warnings)
      : preferred_(preferred), required_(required), warnings_(warnings) {}

  /// Every frame returned has a timestamp. Returns no frames for a packet that is damaged or belongs to another stream.
  [[nodiscard]] std::vector<FramePtr> decode(const AVStream& stream, const AVPacket& packet);

 private:
  [[nodiscard]] bool takes(const AVStream& stream, const AVPacket& packet);
  void open(const AVStream& stream);

  std::optional<int> preferred_;
  bool required_;
  Warnings& warnings_;
  int stream_ = -1;
  AVCodecID codec_ = AV_CODEC_ID_NONE;
  CodecPtr decoder_;  ///< Null if `codec_` cannot be decoded.
  std::optional<Nanoseconds> last_packet_time_;
  std::optional<Nanoseconds> last_frame_end_;
};

}  // namespace stretchd::pipeline::input::decode

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::encode {

/// Decodes an audio stream that is to be transcoded, continuing past damaged packets.
class AudioDecoder {
 public:
  /// Absent, with a warning, if the stream cannot be decoded.
  [[nodiscard]] static std::optional<AudioDecoder> open(const plan::StreamInfo& stream, Warnings& warnings);

  /// A null packet drains the decoder.
  [[nodiscard]] std::vector<FramePtr> decode(const AVPacket* packet);
  [[nodiscard]] bool last_packet_failed() const { return last_packet_failed_; }

  /// Call this at the end, to report the audio that could not be decoded.
  void warn_of_damage(Warnings& warnings) const;

 private:
  AudioDecoder(const plan::StreamInfo& stream, CodecPtr decoder)
      : name_(stream.name()), declared_sample_rate_(stream.parameters->sample_rate), decoder_(std::move(decoder)) {}

  void record_result(const AVPacket& packet, bool decoded);

  std::string name_;
  int declared_sample_rate_;
  CodecPtr decoder_;
  int damaged_packets_ = 0;
  int failures_before_first_frame_ = 0;
  Nanoseconds decoded_until_ = 0;
  std::int64_t largest_packet_bytes_ = 0;  ///< The size of the largest packet that was decoded.
  std::int64_t failed_bytes_ = 0;          ///< The bytes that gave no frame since the last decoded packet.
  bool last_packet_failed_ = false;
  bool decoded_any_ = false;
};

}  // namespace stretchd::pipeline::encode

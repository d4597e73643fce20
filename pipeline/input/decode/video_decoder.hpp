#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/run_context.hpp"

namespace stretchd::pipeline::input::decode {

/// Decodes video, continuing past damaged data and counting it. Frames that refer to data before the first packet are
/// dropped.
class VideoDecoder {
 public:
  /// Throws kUndecodable if there is no decoder for the stream.
  VideoDecoder(const AVStream& stream, RunContext& context);

  /// Null ends the stream. Call `receive` until it returns null before sending again.
  void send(const AVPacket* packet);
  /// Null if none is ready. Throws kFrameTooLarge.
  [[nodiscard]] FramePtr receive();
  /// Call this when the next packet does not follow the previous one, as after a seek.
  void restart();

  /// Whether the frames decoded so far state their own rate.
  [[nodiscard]] bool knows_frame_rate() const { return codec_->framerate.num > 0; }
  /// Errors caused by starting in the middle of a stream are not counted.
  [[nodiscard]] int damaged_packets() const { return std::max(damaged_packets_, damaged_frames_); }
  /// How many packets came before the stream's first keyframe. Always 0 after `restart`.
  [[nodiscard]] int packets_before_keyframe() const { return restarted_ ? 0 : leading_packets_; }

 private:
  void record_result(int result);
  /// Whether decoding has reached a point from which frames have all their references.
  [[nodiscard]] bool has_references(const AVFrame& frame);

  RunContext& context_;
  DecoderErrors errors_;
  CodecPtr codec_;
  std::optional<std::int64_t> first_keyframe_pts_;
  int leading_packets_ = 0;
  bool restarted_ = false;
  bool synchronized_ = false;
  bool packet_is_damaged_ = false;
  int damaged_packets_ = 0;
  int damaged_frames_ = 0;
};

}  // namespace stretchd::pipeline::input::decode

#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/run_context.hpp"

namespace stretchd::pipeline::input::decode {

/// Decodes on past damage, and counts it. Pictures that depend on something before the first packet are not given.
class VideoDecoder {
 public:
  /// Throws kUndecodable if there is no decoder for the stream.
  VideoDecoder(const AVStream& stream, RunContext& job);

  /// Null ends the stream. Call `receive` until it gives nothing before sending again.
  void send(const AVPacket* packet);
  /// Null if none is ready. Throws kPictureTooLarge.
  [[nodiscard]] FramePtr receive();
  /// The next packet does not follow on from the last.
  void restart();

  /// Not counting what comes of beginning in the middle of a stream.
  [[nodiscard]] int damaged_packets() const { return std::max(bad_packets_, bad_frames_); }
  /// How many packets came before the stream's first keyframe, if it was not begun by `restart`.
  [[nodiscard]] int packets_before_keyframe() const { return restarted_ ? 0 : leading_packets_; }

 private:
  void note_result(int result);
  [[nodiscard]] bool is_whole(const AVFrame& frame);

  RunContext& job_;
  DecoderErrors errors_;
  CodecPtr codec_;
  std::optional<std::int64_t> first_key_time_;
  int leading_packets_ = 0;
  bool restarted_ = false;
  bool in_step_ = false;
  bool packet_is_bad_ = false;
  int bad_packets_ = 0;
  int bad_frames_ = 0;
};

}  // namespace stretchd::pipeline::input::decode

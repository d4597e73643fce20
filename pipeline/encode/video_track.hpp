#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/package/muxer.hpp"
#include "pipeline/plan/video_plan.hpp"

namespace stretchd::pipeline {

/// Encodes an output's frames into its muxer.
class VideoTrack {
 public:
  /// Opens the encoder and adds the stream. Throws kEncodingFailed.
  VideoTrack(const config::Video& settings, const VideoPlan& plan, const AVStream& origin, Muxer& muxer,
             RunContext& job);
  VideoTrack(const VideoTrack&) = delete;
  VideoTrack& operator=(const VideoTrack&) = delete;
  ~VideoTrack();

  /// Frames must come with rising times, and be packed if the container is bare.
  void write(FramePtr frame);
  /// In place of `write`: passes on what another track of the same plan gave its muxer.
  void write_coded(PacketPtr packet);
  /// Another track goes on from here, with a frame at `next_frame`. Call it before draining.
  void end_before(Nanoseconds next_frame);
  /// Has the encoder give up one frame that it still holds; false once there is none.
  bool drain_one();

  [[nodiscard]] std::int64_t frames_written() const { return frames_written_; }
  [[nodiscard]] std::int64_t frames_held() const { return std::ssize(durations_); }

 private:
  void open_encoder();
  void restart_encoder();
  void add_stream(const AVStream& origin);
  void write_bare(std::span<const std::uint8_t> frame, Nanoseconds time);
  std::int64_t end_last_frame(std::int64_t next_pts);
  void place_keyframe(AVFrame& frame);
  void stamp(AVFrame& frame);
  void send(const AVFrame* frame);
  bool receive();

  const config::Video settings_;
  const VideoPlan& plan_;
  Muxer& muxer_;
  RunContext& job_;
  CodecPtr encoder_;
  PixelFormatConverter converter_;
  int stream_ = 0;
  bool carries_captions_ = false;
  bool draining_ = false;
  bool continued_ = false;
  std::optional<Nanoseconds> first_time_;
  std::optional<std::int64_t> keyframe_period_;  ///< Of the last frame.
  std::int64_t frames_since_keyframe_ = 0;
  std::optional<std::int64_t> last_pts_;
  std::int64_t last_duration_ = 0;
  std::map<std::int64_t, std::int64_t> durations_;  ///< Of the frames inside the encoder, by pts.
  std::int64_t frames_written_ = 0;
};

}  // namespace stretchd::pipeline

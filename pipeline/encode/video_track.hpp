#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "pipeline/codec/packet_sink.hpp"
#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline::encode {

/// Encodes an output's frames into the first stream of a PacketSink.
class VideoTrack {
 public:
  /// Opens the encoder and adds the stream, with the tags of `input`. `output` must outlive the track. Throws
  /// kEncodingFailed.
  VideoTrack(const plan::OutputPlan& output, const plan::StreamInfo& input, codec::PacketSink& sink,
             RunContext& context);
  VideoTrack(const VideoTrack&) = delete;
  VideoTrack& operator=(const VideoTrack&) = delete;
  ~VideoTrack();

  /// The memory layout that frames must have. Those for a raw container are written straight from their memory.
  [[nodiscard]] FramePool::Rows rows() const {
    return output_.container->is_raw() ? FramePool::Rows::packed : FramePool::Rows::aligned;
  }
  [[nodiscard]] const AVCodecParameters& parameters() const { return *parameters_; }

  /// Timestamps must increase from frame to frame.
  void write(FramePtr frame);
  /// Says that another chunk continues this video with a frame at `next_frame_time`, which sets the duration of the
  /// last frame. Call it before draining.
  void end_before(Nanoseconds next_frame_time);
  /// Writes one frame that the encoder still holds. Returns false once there are none left.
  bool drain_one();

  [[nodiscard]] std::int64_t frames_written() const { return frames_written_; }
  [[nodiscard]] std::int64_t frames_held() const { return std::ssize(durations_); }

 private:
  void open_encoder();
  void restart_encoder();

  void write_raw(const AVFrame& frame);
  /// Makes the previous frame last until `next_pts`, which is first raised if it is not after that frame. Returns the
  /// resulting `next_pts`. The unit is the plan's time base.
  std::int64_t end_last_frame(std::int64_t next_pts);
  void force_keyframe_on_grid(AVFrame& frame);
  void set_timing_and_color_tags(AVFrame& frame);
  void send(const AVFrame* frame);
  bool receive();

  const plan::OutputPlan& output_;
  const plan::VideoPlan& plan_;
  codec::PacketSink& sink_;
  RunContext& context_;
  CodecPtr encoder_;
  PixelFormatConverter converter_;
  SharedParameters parameters_;
  bool carries_captions_ = false;
  bool draining_ = false;
  bool continues_in_next_chunk_ = false;

  std::optional<std::int64_t> keyframe_period_;  ///< The keyframe grid period of the previous frame.
  std::int64_t frames_since_keyframe_ = 0;
  std::optional<std::int64_t> last_pts_;
  std::int64_t last_duration_ = 0;
  /// The durations of the frames inside the encoder, keyed by pts.
  std::map<std::int64_t, std::int64_t> durations_;
  std::int64_t frames_written_ = 0;
};

}  // namespace stretchd::pipeline::encode

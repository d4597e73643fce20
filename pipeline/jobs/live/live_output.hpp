#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "pipeline/core/frame_sink.hpp"
#include "pipeline/encode/audio_resampler.hpp"
#include "pipeline/encode/video_track.hpp"
#include "pipeline/jobs/live/playout.hpp"
#include "pipeline/jobs/live/sender.hpp"

namespace stretchd::pipeline::jobs::live {

/// One live output's encoders, which last as long as the job, whatever becomes of the input and the destination.
/// Nothing that feeds it ever waits: frames that the encoder is too slow for are dropped.
class LiveOutput final : public FrameSink {
 public:
  /// Opens the encoders. Throws Error.
  LiveOutput(const plan::OutputPlan& output, const plan::InputInfo& input, package::LiveMasters& masters,
             RunContext& job);

  [[nodiscard]] const plan::VideoPlan& plan() const { return plan_; }
  [[nodiscard]] FramePool::Rows rows() const override { return video_.rows(); }
  /// Frames may come at a higher rate than the output's.
  void push_frame(FramePtr frame, const gpu::Placement& placement) override;
  void close() override;

  void push_audio(const PlayoutTick& cue);

  // Each for a thread of its own.
  void encode();
  void send() { sender_.run(expected_bits_per_second()); }

  // From any thread.
  [[nodiscard]] Sender& sender() { return sender_; }
  [[nodiscard]] gpu::Placement placement() const;
  [[nodiscard]] std::int64_t encoded_frames() const { return encoded_frames_; }
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  struct Waiting {
    FramePtr frame;
    Nanoseconds since = 0;
  };
  struct Audio {
    std::vector<FramePtr> frames;
    bool jumps = false;
    Nanoseconds until = 0;  ///< What is missing before this will not come.
  };

  void open_audio(AVCodecID codec);
  [[nodiscard]] std::int64_t expected_bits_per_second() const;
  void write_audio(Audio& audio);
  void write_frame(FramePtr frame);

  const plan::OutputPlan& output_;
  RunContext& job_;
  const plan::VideoPlan& plan_;
  Sender sender_;

  encode::VideoTrack video_;
  CodecPtr audio_encoder_;
  int audio_stream_ = 0;
  std::unique_ptr<encode::AudioResampler> line_;  ///< Null for an output without sound.

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Waiting> frames_;
  std::deque<Audio> audio_;
  std::int64_t next_tick_ = 0;
  std::optional<Nanoseconds> closed_at_;
  gpu::Placement placement_;
  std::atomic<std::int64_t> encoded_frames_ = 0;
  std::atomic<std::int64_t> dropped_frames_ = 0;
};

}  // namespace stretchd::pipeline::jobs::live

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

/// The encoders of one live output. They stay open for the whole job, even when the input or the destination
/// reconnects. Pushing never blocks: frames that the encoder is too slow for are dropped.
class LiveOutput final : public FrameSink {
 public:
  /// Opens the encoders. Throws Error.
  LiveOutput(const plan::OutputPlan& output, const plan::InputInfo& input, package::LiveMasterPlaylists& masters,
             RunContext& context);

  [[nodiscard]] const plan::VideoPlan& plan() const { return plan_; }
  [[nodiscard]] FramePool::Rows rows() const override { return video_.rows(); }
  /// Frames may come at a higher rate than the output's.
  void push_frame(FramePtr frame, const gpu::Placement& placement) override;
  void close() override;

  void push_audio(const PlayoutTick& tick);

  // Each of these needs a thread of its own.
  void encode();
  void send() { sender_.run(expected_bits_per_second()); }

  // These may be called from any thread.
  [[nodiscard]] Sender& sender() { return sender_; }
  [[nodiscard]] gpu::Placement placement() const;
  [[nodiscard]] std::int64_t encoded_frames() const { return encoded_frames_; }
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  struct QueuedFrame {
    FramePtr frame;
    Nanoseconds queued_at = 0;
  };
  struct QueuedAudio {
    std::vector<FramePtr> frames;
    bool discontinuity = false;
    Nanoseconds until = 0;  ///< Audio that is missing before this time will not arrive any more.
  };

  void open_audio(const plan::StreamRoute& route);
  [[nodiscard]] std::int64_t expected_bits_per_second() const;
  void write_audio(QueuedAudio& audio);
  void write_frame(FramePtr frame);

  const plan::OutputPlan& output_;
  RunContext& context_;
  const plan::VideoPlan& plan_;
  Sender sender_;

  encode::VideoTrack video_;
  CodecPtr audio_encoder_;
  int audio_stream_ = 0;
  std::unique_ptr<encode::AudioResampler> resampler_;  ///< Null for an output without audio.

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<QueuedFrame> frames_;
  std::deque<QueuedAudio> audio_;
  std::int64_t next_tick_ = 0;
  std::optional<Nanoseconds> closed_at_;
  gpu::Placement placement_;
  std::atomic<std::int64_t> encoded_frames_ = 0;
  std::atomic<std::int64_t> dropped_frames_ = 0;
};

}  // namespace stretchd::pipeline::jobs::live

#pragma once

#include <optional>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/frame_sink.hpp"
#include "pipeline/encode/frame_rate_converter.hpp"
#include "pipeline/encode/video_track.hpp"
#include "pipeline/jobs/chunks/part_file.hpp"

namespace stretchd::pipeline {

/// Encodes those of an output's frames that fall within one chunk. It takes frames from either side of it too, which
/// tell what is repeated at its edges and how long its last frame lasts.
class ChunkOutput final : public FrameSink {
 public:
  /// Opens the encoder. Throws Error.
  ChunkOutput(const OutputChoice& choice, const VideoPlan& plan, const AVStream& origin, const Part& chunk,
              PartWriter& file, RunContext& job);

  [[nodiscard]] const config::Output& spec() const override { return choice_.spec; }
  [[nodiscard]] const VideoPlan& plan() const override { return plan_; }
  [[nodiscard]] FramePool::Rows rows() const override { return muxer_.rows(); }
  void push_frame(FramePtr frame) override { queue_.push(std::move(frame)); }
  void close() override { queue_.close(); }

  /// Encodes until the queue is closed. For a thread of its own.
  void run();

  /// Once `run` has returned.
  [[nodiscard]] PartSummary::Video notes();

 private:
  void encode(FramePtr frame);
  void store(const AVPacket& packet);
  void report_progress();

  const OutputChoice& choice_;
  const VideoPlan& plan_;
  const Part& chunk_;
  PartWriter& file_;
  RunContext& job_;
  Muxer muxer_;
  VideoTrack video_;
  std::optional<FrameRateConverter> constant_rate_;
  BoundedQueue<FramePtr> queue_;
  std::optional<Nanoseconds> first_shown_;
  int delay_ = 0;
  std::int64_t frames_taken_ = 0;
  bool begun_ = false;
  bool passed_ = false;
};

}  // namespace stretchd::pipeline

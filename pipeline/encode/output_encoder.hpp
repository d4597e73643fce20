#pragma once

#include <optional>
#include <variant>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/frame_sink.hpp"
#include "pipeline/encode/frame_rate_converter.hpp"
#include "pipeline/encode/track_set.hpp"
#include "pipeline/encode/video_track.hpp"

namespace stretchd::pipeline::encode {

/// Encodes one output into a PacketSink, on a thread of its own that is fed through a bounded queue.
class OutputEncoder final : public FrameSink {
 public:
  /// `output` must outlive the encoder. Opens the encoders and calls `sink.begin()`. Only the frames in `range` are
  /// encoded. The frames just outside it determine which frame is repeated at its edges, and how long its last frame
  /// lasts. Throws Error.
  OutputEncoder(const plan::OutputPlan& output, const plan::InputInfo& input, TimeRange range, codec::PacketSink& sink,
                RunContext& context);

  [[nodiscard]] const AVCodecParameters& video_parameters() const { return video_.parameters(); }
  [[nodiscard]] FramePool::Rows rows() const override { return video_.rows(); }

  // The earlier stages call these three. The two `push` functions block while the queue is full.
  void push_frame(FramePtr frame, const gpu::Placement& placement) override;
  /// Ignores a packet of a stream that this output does not hold.
  void push_packet(const AVPacket& packet);
  void close() override { queue_.close(); }

  /// Encodes until the queue is closed, and then finishes the sink. Throws Error.
  void run();

 private:
  void process_frame(FramePtr frame);
  void encode(FramePtr frame);
  void repeat_held_last_frame();
  void report_progress();

  std::size_t output_index_;
  const plan::VideoPlan& plan_;
  bool stores_durations_;
  TimeRange range_;
  codec::PacketSink& sink_;
  RunContext& context_;
  VideoTrack video_;
  TrackSet tracks_;
  std::optional<FrameRateConverter> rate_converter_;
  BoundedQueue<std::variant<FramePtr, PacketPtr>> queue_;
  std::int64_t source_frames_ = 0;  ///< The number of source frames received within `range_`.
  Nanoseconds video_end_ = 0;
  FramePtr held_frame_;  ///< The last frame, if it is held on screen and the container cannot say so.
  bool encoded_any_ = false;
  bool passed_range_ = false;
};

}  // namespace stretchd::pipeline::encode

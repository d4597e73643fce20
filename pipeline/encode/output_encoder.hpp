#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/frame_sink.hpp"
#include "pipeline/encode/frame_rate_converter.hpp"
#include "pipeline/encode/track.hpp"
#include "pipeline/encode/video_track.hpp"
#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline {

/// One output's encoders and muxer, fed through a bounded queue.
class OutputEncoder final : public FrameSink {
 public:
  /// `source` has begun, and is read only here. Opens the encoders and writes the header. Throws Error.
  OutputEncoder(const config::Job& spec, const OutputChoice& choice, const VideoPlan& plan,
                const std::vector<StreamRoute>& routes, const FrameSource& source, RunContext& job);

  [[nodiscard]] const config::Output& spec() const override { return spec_; }
  [[nodiscard]] const VideoPlan& plan() const override { return plan_; }
  [[nodiscard]] FramePool::Rows rows() const override { return muxer_.rows(); }

  // For the earlier stages. Both wait while the queue is full.
  void push_frame(FramePtr frame) override;
  /// Ignores a packet of a stream that this output does not hold.
  void push_packet(const AVPacket& packet);
  void close() override { queue_.close(); }

  /// Encodes until the queue is closed, and makes the output whole. For a thread of its own.
  void run();

  // In place of `run`, for packets that were encoded earlier.
  /// Its stream index is the muxer's, where the video's is 0.
  void write_coded(PacketPtr packet);
  void close_file();
  [[nodiscard]] const AVCodecParameters& video_parameters() { return *muxer_.context().streams[0]->codecpar; }

  /// From any thread: whether all that is left is work on a local file that cannot be watched, such as moving an
  /// MP4's index to the front.
  [[nodiscard]] bool is_closing_file() const { return closing_file_; }

  // Once `run` has returned.
  [[nodiscard]] std::int64_t frames() const { return video_.frames_written(); }
  [[nodiscard]] std::int64_t bytes() const { return bytes_; }
  [[nodiscard]] OutputFile& sink() { return sink_; }

 private:
  void add_track(const TrackSetup& setup);
  void write_frame(FramePtr frame);
  void report_progress();

  const config::Output& spec_;
  std::size_t index_;
  RunContext& job_;
  VideoPlan plan_;
  OutputFile sink_;
  Muxer muxer_;
  VideoTrack video_;
  std::optional<FrameRateConverter> constant_rate_;
  std::map<int, std::unique_ptr<Track>> tracks_;  ///< By input stream.
  BoundedQueue<std::variant<FramePtr, PacketPtr>> queue_;
  std::int64_t frames_taken_ = 0;
  std::int64_t bytes_ = 0;
  std::atomic<bool> closing_file_ = false;
};

}  // namespace stretchd::pipeline

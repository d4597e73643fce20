#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "pipeline/input/demux/demuxer.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"

namespace stretchd::pipeline::input {

/// Reads the part of an input that a job asks for, and sorts its packets into two queues: the video that has to be
/// decoded, and the selected other streams. It decodes nothing.
class PacketReader {
 public:
  /// Opens the input and reads its header. Throws Error.
  PacketReader(const config::Input& input, RunContext& context);

  [[nodiscard]] demux::Demuxer& demuxer() { return demuxer_; }
  [[nodiscard]] const demux::Demuxer& demuxer() const { return demuxer_; }

  /// Chooses the streams besides the video whose packets are kept.
  void select(std::vector<int> streams);
  /// Whether a selected audio stream has yet to reach the end of the range.
  [[nodiscard]] bool awaits_audio() const { return !unfinished_audio_.empty(); }
  /// Sets the part to read, on the input's clock. Until then every packet is kept.
  void set_range(TimeRange range) { range_ = range; }
  /// Sets the input's time at the outputs' time zero.
  void set_zero(Nanoseconds zero) { zero_ = zero; }
  /// `watcher` is shown each video packet as it is read, on the input's clock.
  void watch_video(std::function<void(const AVPacket&)> watcher) { watcher_ = std::move(watcher); }

  /// Seeks to a little before `time`, if that is reliable for this input, and returns whether it did.
  bool seek(Nanoseconds first_frame, Nanoseconds time);
  /// Drops the video packets that come before the last keyframe at or before `time`.
  void skip_video_before(Nanoseconds time) { preroll_filter_ = timeline::PrerollFilter(time); }
  /// No more video is needed. Reading goes on until the audio has reached the end of the range too.
  void end_video() { video_ended_ = true; }

  /// Reads one packet into its queue. Throws Error.
  void read();
  /// Whether there is nothing more to read, although the queues may still hold packets.
  [[nodiscard]] bool ended() const;
  [[nodiscard]] bool reached_end_of_input() const { return input_ended_; }

  /// Whether video packets were left out since the last call, so that the decoder has to start again.
  [[nodiscard]] bool take_discontinuity() { return std::exchange(discontinuity_, false); }
  /// The next video packet to decode, on the input's clock. Null if none is ready.
  [[nodiscard]] PacketPtr pop_video() { return preroll_filter_.pop(); }
  [[nodiscard]] bool has_other() const { return !others_.empty(); }
  /// The next packet of another stream, on the outputs' clock. Null if none is ready.
  [[nodiscard]] PacketPtr pop_other();

  /// For a caller that decodes no more video: reads on to the next packet of another stream. Null at the end.
  [[nodiscard]] PacketPtr read_other();
  /// Whether `read_other` has come to the video's last packet in the range.
  [[nodiscard]] bool video_passed_range() const { return video_passed_range_; }

 private:
  void take_video(PacketPtr packet);
  void take_other(PacketPtr packet);
  [[nodiscard]] const AVCodecParameters& parameters_of_stream(int stream) const;

  Warnings& warnings_;
  demux::Demuxer demuxer_;
  timeline::PrerollFilter preroll_filter_;
  std::function<void(const AVPacket&)> watcher_;
  std::vector<int> selected_;
  std::vector<int> unfinished_audio_;
  std::optional<TimeRange> range_;
  Nanoseconds zero_ = 0;
  std::deque<PacketPtr> others_;
  std::size_t other_bytes_ = 0;
  bool keeps_video_ = true;
  bool discontinuity_ = false;
  bool video_ended_ = false;
  bool video_passed_range_ = false;
  bool far_past_range_ = false;  ///< The last packet lies so far past the range that no audio inside it can follow.
  bool input_ended_ = false;
};

}  // namespace stretchd::pipeline::input

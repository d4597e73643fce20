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
  /// `watcher` is called with each video packet as it is read. The packet is on the input's clock.
  void watch_video(std::function<void(const AVPacket&)> watcher) { watcher_ = std::move(watcher); }

  /// Seeks to a little before `time`, if that is reliable for this input, and returns whether it did.
  bool seek(Nanoseconds first_frame, Nanoseconds time);
  /// Drops the video packets that come before the last keyframe at or before `time`.
  void skip_video_before(Nanoseconds time) { preroll_filter_ = timeline::PrerollFilter(time); }
  /// Declares that no more video is needed. Reading continues until the audio has also reached the end of the range.
  void end_video() { video_ended_ = true; }

  /// Reads one packet into its queue. Throws Error.
  void read();
  /// Whether there is nothing more to read, although the queues may still hold packets.
  [[nodiscard]] bool ended() const;
  [[nodiscard]] bool reached_end_of_input() const { return input_ended_; }

  /// Whether video packets were dropped since the last call, in which case the decoder must be restarted.
  [[nodiscard]] bool take_discontinuity() { return std::exchange(discontinuity_, false); }
  /// The next video packet to decode, on the input's clock. Null if none is ready.
  [[nodiscard]] PacketPtr pop_video() { return preroll_filter_.pop(); }
  [[nodiscard]] bool has_other() const { return !others_.empty(); }
  /// The next packet of another stream, on the outputs' clock. Null if none is ready.
  [[nodiscard]] PacketPtr pop_other();

  /// Reads up to the next packet of another stream and returns it, or null at the end. From the first call on, video
  /// packets are discarded.
  [[nodiscard]] PacketPtr read_other();
  /// Whether `read_other` has read past the last video packet in the range.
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
  /// Whether the last packet was so far past the range that no audio inside the range can follow.
  bool far_past_range_ = false;
  bool input_ended_ = false;
};

}  // namespace stretchd::pipeline::input

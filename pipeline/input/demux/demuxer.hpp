#pragma once

#include <map>
#include <memory>
#include <optional>

#include "config/job.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/input/demux/packet_repair.hpp"
#include "pipeline/input/demux/probed_input.hpp"
#include "pipeline/input/demux/raw_video_reader.hpp"
#include "pipeline/input/timeline/splicer.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::input::demux {

[[nodiscard]] Error encrypted_error();

/// Reads an input's packets, and puts their times on one continuous timeline in nanoseconds. It continues past damaged
/// data.
class Demuxer {
 public:
  /// `finds_late_tracks` searches the input for audio and subtitles that no header announces, which may mean reading
  /// all of it. If `earlier` is the `probed_input` of a demuxer that has finished with the same input, it is read again
  /// where possible, in place of a new opening. Throws Error if the input cannot be opened, has no video, or is
  /// encrypted.
  Demuxer(const config::Input& input, RunContext& context, bool finds_late_tracks = false,
          std::shared_ptr<ProbedInput> earlier = nullptr);

  [[nodiscard]] const std::shared_ptr<ProbedInput>& probed_input() const { return probed_; }
  [[nodiscard]] AVFormatContext& container() const { return *source_.context(); }
  [[nodiscard]] AVStream& video() const { return *container().streams[video_index_]; }

  [[nodiscard]] const ContainerDetails& details() const { return probed_->details(); }
  /// The video's timing, according to `input.frame_rate` or else the header.
  [[nodiscard]] const plan::VideoTiming& timing() const { return timing_; }
  /// Whether `input.frame_rate` has replaced the video's timestamps. Its frames must then be timed by counting them.
  [[nodiscard]] bool is_retimed() const { return retimed_; }
  /// Whether a seek could give the audio wrong times.
  [[nodiscard]] bool counts_audio() const { return repair_.counts_audio(); }

  /// Null at the end.
  [[nodiscard]] PacketPtr read();

  /// Seeks to a little before the video time `target`, if that can be done reliably. Returns whether the read position
  /// changed, which includes a rewind to the start.
  bool seek(Nanoseconds first_frame, Nanoseconds target);
  /// Whether to read up to a time instead of seeking to it. This is so if `seek` could miss a small timestamp jump and
  /// the input is small enough to read cheaply.
  [[nodiscard]] bool prefers_sequential_read() const;

  /// Whether the input has an end, and can be opened a second time. A pipe or a live stream cannot.
  [[nodiscard]] bool is_rereadable() const { return can_reopen_ && (length_ || fraction_read()); }
  /// The video's length, if it is known.
  [[nodiscard]] std::optional<Nanoseconds> length() const { return length_; }
  /// The fraction of the input's bytes that has been read, if it has a size.
  [[nodiscard]] std::optional<double> fraction_read() const;

  /// The latest end time of any packet read so far.
  [[nodiscard]] Nanoseconds reached() const { return reached_; }
  [[nodiscard]] int jumps() const { return splicer_.jumps(); }
  /// How many times the demuxer met invalid data.
  [[nodiscard]] int damaged_places() const { return damaged_places_; }
  /// Whether the input ended before it should have. Valid once `read` has returned null.
  [[nodiscard]] bool truncated() const { return truncated_; }
  /// If the last frame stays on screen for longer than its packet says, the time until which it does. libav loses that
  /// duration in an MP4 file with reordered frames. Valid once `read` has returned null.
  [[nodiscard]] std::optional<Nanoseconds> video_held_until() const;
  /// Whether another video stream began where the main one ended. Valid once `read` has returned null.
  [[nodiscard]] bool video_was_replaced() const;
  /// The audio and subtitle streams that were not known when the input was opened, with the start time of each.
  [[nodiscard]] const std::map<int, Nanoseconds>& late_streams() const { return late_streams_; }

 private:
  [[nodiscard]] bool is_other_video(const AVStream& stream) const;
  void record_packet(const AVPacket& packet, const AVStream& stream);
  void prepare_raw_video(const config::Input& input);
  bool read_next_packet(AVPacket& packet);

  void record_end(bool abrupt);

  std::optional<config::RawInput> raw_;
  bool can_reopen_ = false;
  RunContext& context_;
  std::shared_ptr<ProbedInput> probed_;
  InputContainer& source_;
  int video_index_;
  plan::VideoTiming timing_;
  bool retimed_;
  PacketRepair repair_;
  std::optional<RawVideoReader> raw_reader_;
  timeline::Splicer splicer_;

  std::optional<Nanoseconds> length_;
  Nanoseconds reached_ = 0;
  Nanoseconds video_reached_ = 0;
  std::int64_t furthest_byte_ = 0;
  int initial_stream_count_ = 0;
  std::map<int, Nanoseconds> late_streams_;
  std::map<int, std::int64_t> other_video_starts_;  ///< Byte offsets, by stream index.
  std::int64_t last_video_byte_ = 0;
  std::int64_t video_packets_ = 0;
  int damaged_places_ = 0;
  bool has_seeked_ = false;
  bool last_was_corrupt_ = false;
  bool truncated_ = false;
};

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pipeline/input/demux/demuxer.hpp"
#include "pipeline/input/duration_limit.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"
#include "pipeline/input/track_queues.hpp"

namespace stretchd::pipeline::input {

/// Reads the part of an input that a job asks for, and sorts its packets into the video that has to be decoded and the
/// selected tracks (audio and subtitles). It decodes nothing.
///
/// The tracks come out in step with the video, however the input is interleaved. If they are stored too late, it reads
/// ahead and holds the video back. If they are stored so early that they do not fit into memory, as beside a still
/// image, or before the place where a seek lands, it reads them from a second opening of the input.
class PacketReader {
 public:
  /// Opens the input and reads its header. See Demuxer for the last two arguments. Throws Error.
  PacketReader(const config::Input& input, RunContext& context, bool finds_late_tracks,
               std::shared_ptr<demux::ProbedInput> earlier = nullptr);

  [[nodiscard]] demux::Demuxer& demuxer() { return demuxer_; }
  [[nodiscard]] const demux::Demuxer& demuxer() const { return demuxer_; }

  /// Chooses the streams besides the video whose packets are kept.
  void select(const std::vector<int>& streams);
  [[nodiscard]] bool has_audio() const { return has_audio_; }
  /// Sets the part to read, on the input's clock. Until then every packet is kept.
  void set_range(TimeRange range);
  /// Sets the input's time at the outputs' time zero. From now on the caller must take the tracks' packets.
  void set_zero(Nanoseconds zero) { zero_ = zero; }
  /// `watcher` is called with each video packet as it is read. The packet is on the input's clock.
  void watch_video(std::function<void(const AVPacket&)> watcher) { watcher_ = std::move(watcher); }

  /// Seeks to a little before `time`, if that is reliable for this input, and returns whether it did.
  bool seek(Nanoseconds first_frame, Nanoseconds time);
  /// Drops the video packets that come before the last keyframe at or before `time`.
  void skip_video_before(Nanoseconds time) { video_ = timeline::PrerollFilter(time); }
  /// Declares that the video has passed the end of the range.
  void end_video() { video_ended_ = true; }
  /// From now on, video packets are only watched.
  void discard_video() { keeps_video_ = false; }

  /// The next video packet to decode, on the input's clock. If none is ready it reads one packet, and may still return
  /// null. Throws Error.
  [[nodiscard]] PacketPtr read_video();
  /// Whether video packets were dropped since the last call, in which case the decoder must be restarted.
  [[nodiscard]] bool take_discontinuity() { return std::exchange(discontinuity_, false); }
  [[nodiscard]] bool reached_end_of_input() const { return main_.ended; }
  /// Whether the caller must take track packets before it reads more video. Only an input that cannot be opened twice
  /// gets this far.
  [[nodiscard]] bool is_full() const { return !second_demuxer_ && tracks_.is_full() && !demuxer_.is_rereadable(); }

  /// The earliest track packet, if it is due by `time`. Both are on the outputs' clock. With kForever, null means the
  /// end. Throws Error.
  [[nodiscard]] PacketPtr read_track(Nanoseconds time = kForever);

  /// Every packet of the video and of a selected track is recorded here as it is read. After long gaps, `read_track`
  /// reads ahead, so that a job that is too long is refused before it fills them.
  [[nodiscard]] DurationLimit& limit() { return limit_; }
  /// Reads up to 32 MiB more into memory, and returns whether that reached the end of the input. Throws Error.
  bool read_ahead();

  /// Reads to the end of the video within the range, and keeps no packets.
  void skip_to_end();
  /// Whether video packets after the range have been discarded.
  [[nodiscard]] bool video_passed_range() const { return video_passed_range_; }

  /// Where the streams that have been read end, on the input's clock.
  struct Ends {
    Nanoseconds video = -kForever;
    Nanoseconds audio = -kForever;  ///< The longest track, whether it is selected or not.
  };
  [[nodiscard]] const Ends& ends() const { return ends_; }

 private:
  /// How far one opening of the input has been read.
  struct Progress {
    bool ended = false;
    Nanoseconds time = -kForever;
    std::int64_t packets = 0;
    std::int64_t bytes = 0;
    std::int64_t bytes_past_range = 0;
  };

  [[nodiscard]] PacketPtr read_from(demux::Demuxer& demuxer, Progress& progress);
  void read_main();
  void read_second();
  void take_video(PacketPtr packet);
  void take_track(PacketPtr packet);
  void open_second();
  [[nodiscard]] bool is_in_range(const AVPacket& packet) const;
  [[nodiscard]] bool lacks_tracks(Nanoseconds time) const;
  [[nodiscard]] bool can_read_ahead(Nanoseconds time) const;
  [[nodiscard]] const AVCodecParameters& parameters_of_stream(int stream) const;

  const config::Input& input_;
  RunContext& context_;
  bool finds_late_tracks_;
  demux::Demuxer demuxer_;
  Progress main_;
  std::unique_ptr<demux::Demuxer> second_demuxer_;  ///< If it is set, the tracks come only from it.
  Progress second_;

  timeline::PrerollFilter video_;
  TrackQueues tracks_;
  std::function<void(const AVPacket&)> watcher_;
  std::optional<TimeRange> range_;
  std::optional<Nanoseconds> zero_;
  Ends ends_;
  DurationLimit limit_;

  bool has_audio_ = false;
  bool has_subtitles_ = false;
  bool keeps_video_ = true;
  bool discontinuity_ = false;
  bool video_ended_ = false;
  bool video_passed_range_ = false;
  bool may_have_skipped_audio_ = false;  ///< A seek may have landed after audio that is in the range.
};

}  // namespace stretchd::pipeline::input

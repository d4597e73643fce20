#pragma once

#include <map>
#include <optional>

#include "config/job.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/input/demux/input_container.hpp"
#include "pipeline/input/demux/raw_video_reader.hpp"
#include "pipeline/input/timeline/splicer.hpp"

namespace stretchd::pipeline::input::demux {

/// An input's packets, with their times spliced and in nanoseconds. Reads on past damage.
class Demuxer {
 public:
  /// Throws Error if the input cannot be opened or has no video.
  Demuxer(const config::Input& input, RunContext& job);

  [[nodiscard]] AVFormatContext& container() const { return *source_.context(); }
  [[nodiscard]] AVStream& video() const { return *container().streams[video_]; }

  /// Null at the end.
  [[nodiscard]] PacketPtr read();

  /// Moves to a little before the video time `target`, if that can be done reliably. Returns whether reading goes
  /// on from anywhere but where it was.
  bool seek(Nanoseconds first_frame, Nanoseconds target);
  /// Whether `seek` could miss a small jump of the clock, in an input so small that reading up to there costs little.
  [[nodiscard]] bool is_better_read_through() const;

  /// Whether the input has an end, and can be opened a second time. A pipe or a live stream cannot.
  [[nodiscard]] bool is_rereadable() const { return can_reopen_ && (length_ || fraction_read()); }
  /// How long the video runs, if that is known.
  [[nodiscard]] std::optional<Nanoseconds> length() const { return length_; }
  /// How much of the input's bytes has been read, if it has a size.
  [[nodiscard]] std::optional<double> fraction_read() const;

  /// The latest time at which a packet that was read ends.
  [[nodiscard]] Nanoseconds reached() const { return reached_; }
  [[nodiscard]] int jumps() const { return splicer_.jumps(); }
  /// How often the demuxer found bytes that made no sense.
  [[nodiscard]] int damaged_places() const { return damaged_places_; }
  /// Once `read` has given null: whether the input ended before it should have.
  [[nodiscard]] bool truncated() const { return truncated_; }
  /// Once `read` has given null: whether another video stream began where the film's ended.
  [[nodiscard]] bool video_was_replaced() const;
  /// The sound and subtitle streams that were not known when the input was opened, with when each began.
  [[nodiscard]] const std::map<int, Nanoseconds>& late_streams() const { return late_streams_; }

 private:
  [[nodiscard]] bool is_other_video(const AVStream& stream) const;
  void note_stream(const AVPacket& packet, const AVStream& stream);
  void prepare_raw_video();
  bool read_raw_packet(AVPacket& packet);
  void restamp_ogg_audio(AVPacket& packet, const AVStream& stream);
  void note_end(bool abrupt);

  std::optional<config::RawInput> raw_;
  bool can_reopen_ = false;
  RunContext& job_;
  InputContainer source_;
  int video_;
  std::optional<RawVideoReader> raw_reader_;
  timeline::Splicer splicer_;
  std::map<int, std::int64_t> ogg_audio_ends_;  ///< By stream, in its own ticks.
  std::optional<Nanoseconds> length_;
  Nanoseconds reached_ = 0;
  std::int64_t furthest_byte_ = 0;
  int known_streams_ = 0;
  std::map<int, Nanoseconds> late_streams_;
  std::map<int, std::int64_t> other_video_starts_;  ///< By stream, in bytes.
  std::int64_t last_video_byte_ = 0;
  std::int64_t video_packets_ = 0;
  int damaged_places_ = 0;
  bool moved_ = false;
  bool last_was_corrupt_ = false;
  bool truncated_ = false;
};

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <deque>
#include <optional>
#include <variant>
#include <vector>

#include "pipeline/input/decode/frame_metadata.hpp"
#include "pipeline/input/decode/scan_converter.hpp"
#include "pipeline/input/decode/video_decoder.hpp"
#include "pipeline/input/diagnostics.hpp"
#include "pipeline/input/packet_reader.hpp"
#include "pipeline/input/timeline/frame_clock.hpp"
#include "pipeline/input/timeline/gap_filler.hpp"
#include "pipeline/input/timeline/trim_window.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::input {

/// The timing that `FrameSource::begin` determines. Pass it to a source that starts in the middle of the same input, so
/// that its frames get the same timestamps.
struct TimelineOrigin {
  Nanoseconds zero = 0;  ///< The input's time at the outputs' time zero.
  AVRational frame_rate{25, 1};
  Nanoseconds audio_end = 0;  ///< Where the input's audio ends, on the outputs' clock.
};

/// What a job's outputs need from its source.
struct SourceOptions {
  bool finds_late_tracks = false;               ///< See Demuxer.
  std::optional<AVRational> max_output_rate;    ///< The highest `video.frame_rate`. See ScanConverter.
  std::shared_ptr<demux::ProbedInput> earlier;  ///< See Demuxer.

  [[nodiscard]] static SourceOptions for_outputs(std::span<const config::Output> outputs);
};

/// Decodes the video of a PacketReader into progressive frames with complete colour tags, trimmed to the job's time
/// range and timed on the outputs' clock. Call `begin` or `begin_at` once, and then `next` until it returns nothing.
class FrameSource {
 public:
  /// A video frame, or a packet of another stream.
  using Item = std::variant<VideoFrame, PacketPtr>;

  /// Opens the input and reads its header. Throws Error.
  FrameSource(const config::Input& input, RunContext& context, const SourceOptions& options = {});

  [[nodiscard]] PacketReader& packets() { return packets_; }
  [[nodiscard]] const demux::Demuxer& demuxer() const { return packets_.demuxer(); }

  /// Says that the input has been read in full before, and has no timestamp jumps. The source may then seek to its
  /// start even where it would otherwise read up to there.
  void assume_continuous() { known_continuous_ = true; }

  /// Decodes up to the job's first frame. Besides the video, only the `streams` listed are passed on. Throws Error if
  /// there is no frame.
  void begin(const std::vector<int>& streams);
  /// Decodes up to the first frame at or after `time` on the outputs' clock, and returns whether there is one. No
  /// other stream is passed on.
  bool begin_at(const TimelineOrigin& origin, Nanoseconds time);

  // These are valid once the source has begun.
  /// The first frame to be returned. Valid until `next` or `take_frame` is called.
  [[nodiscard]] const VideoFrame& first_frame() const { return frames_.front(); }
  /// The timing of the frames that are returned, which `input.deinterlace` may have changed.
  [[nodiscard]] plan::VideoTiming timing() const;
  [[nodiscard]] bool has_audio() const { return packets_.has_audio(); }
  [[nodiscard]] AVRational input_frame_rate() const { return timing_.frame_rate; }
  [[nodiscard]] Fields input_fields() const { return scan_converter_.input_fields(); }
  [[nodiscard]] const Projection& projection() const { return metadata_.projection(); }
  /// The input's time at the outputs' time zero, and how long the outputs may last.
  [[nodiscard]] Interval span() const;
  /// The input's time from which `input.start` counts.
  [[nodiscard]] Nanoseconds origin() const { return origin_; }
  /// The time of the input's very first frame on the input's clock, even if the job starts later.
  [[nodiscard]] Nanoseconds video_start() const { return video_start_; }

  /// Where the header says that the video ends on the input's clock, or `with_audio` the later of video and audio.
  [[nodiscard]] std::optional<Nanoseconds> declared_end(bool with_audio) const;

  /// From now on, throws kOutputTooLong as soon as the outputs are known to be longer than the run allows, and before
  /// any frame or packet beyond that is returned. A header that says so is believed only if the input is too large to
  /// check at once.
  void limit_duration();
  /// Makes `next` return frames with FrameRole::filler wherever the video leaves a gap. See GapFiller.
  void fill_gaps() { gap_filler_.emplace(timing().frame_rate, !given_origin_); }
  /// The next frame or packet, in order of time. Absent at the end.
  [[nodiscard]] std::optional<Item> next();
  /// The problems found in the part of the input that has been read so far.
  [[nodiscard]] InputDiagnostics diagnostics() const;
  /// Whether any frame has been deinterlaced so far.
  [[nodiscard]] bool deinterlaces() const { return scan_converter_.has_deinterlaced(); }

  // A live job calls these two in place of `next`, so that one thread can read the demuxer while another decodes.
  /// Decodes a video packet, which is on the input's clock. Null ends the stream.
  void feed(const AVPacket* packet);
  /// The next decoded frame. Absent if none is ready.
  [[nodiscard]] std::optional<VideoFrame> take_frame();

 private:
  void advance();
  void await_frames(std::size_t count);
  void decode(const AVPacket* packet);
  void hold_last_frame(AVFrame& frame) const;
  [[nodiscard]] Interval count_frame();
  [[nodiscard]] Interval time_frame(const AVFrame& frame);
  void stamp_frame(FramePtr frame);

  void collect_frames();
  void finish_video();
  void queue_filler();
  void warn_of_assumed_rate();
  void find_video_start();
  void skip_to(Nanoseconds time);
  void restart_decoder();
  void measure_frame_rate();
  [[nodiscard]] std::optional<double> fraction_at(Nanoseconds time) const;
  [[noreturn]] void throw_no_frames() const;

  const config::Input input_;
  RunContext& context_;
  PacketReader packets_;
  plan::VideoTiming timing_;
  decode::VideoDecoder decoder_;
  timeline::FrameClock clock_;
  std::optional<timeline::TrimWindow> window_;  ///< Created when the input's very first frame has been decoded.
  decode::FrameMetadata metadata_;
  decode::ScanConverter scan_converter_;
  std::optional<timeline::GapFiller> gap_filler_;
  std::deque<VideoFrame> frames_;

  // Set by `begin_at`.
  std::optional<TimelineOrigin> given_origin_;
  Nanoseconds entry_time_ = 0;  ///< The input's time from which frames are passed on.

  Nanoseconds origin_ = 0;
  Nanoseconds video_start_ = 0;
  Nanoseconds video_end_ = 0;
  Nanoseconds max_sent_dts_ = -kForever;  ///< The latest decoding time that the decoder was given.
  Nanoseconds reordering_lag_ = 0;        ///< How much too late the decoder stamps its frames.
  bool known_continuous_ = false;
  bool video_finished_ = false;
};

}  // namespace stretchd::pipeline::input

#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <variant>
#include <vector>

#include "pipeline/input/decode/deinterlacer.hpp"
#include "pipeline/input/decode/frame_metadata.hpp"
#include "pipeline/input/decode/video_decoder.hpp"
#include "pipeline/input/demux/demuxer.hpp"
#include "pipeline/input/demux/video_stream.hpp"
#include "pipeline/input/diagnostics.hpp"
#include "pipeline/input/timeline/frame_clock.hpp"
#include "pipeline/input/timeline/preroll_filter.hpp"
#include "pipeline/input/timeline/trim_window.hpp"

namespace stretchd::pipeline {

/// What `Source::begin` settles about time, for another Source that enters the same input elsewhere.
struct TimelineOrigin {
  Nanoseconds zero = 0;
  AVRational frame_rate{25, 1};
};

/// The part of an input that a job asks for, on the outputs' clock: progressive pictures, and the packets of the
/// other streams.
class FrameSource {
 public:
  using Item = std::variant<VideoFrame, PacketPtr>;

  /// Opens the input and reads its header. Throws Error.
  FrameSource(const config::Input& input, RunContext& job);

  [[nodiscard]] const AVFormatContext& container() const { return demuxer_.container(); }
  [[nodiscard]] const AVStream& video() const { return demuxer_.video(); }
  /// Settled by `begin`.
  [[nodiscard]] const VideoTiming& timing() const { return timing_; }

  /// Reads up to the first picture, which stays valid until `next` is called. Besides the video, only the streams
  /// listed in `wanted` are passed on. Throws Error if there is no picture.
  const VideoFrame& begin(const std::vector<int>& wanted);

  /// After `begin`: the input's time at the outputs' zero, and how long the outputs may last.
  [[nodiscard]] Interval span() const;

  /// After `begin`: the input's time from which `input.start` counts, and that of its very first frame.
  [[nodiscard]] Nanoseconds origin() const { return origin_; }
  [[nodiscard]] Nanoseconds first_frame_time() const { return first_frame_; }
  /// How long the video runs, if that is known.
  [[nodiscard]] std::optional<Nanoseconds> length() const { return demuxer_.length(); }

  /// Absent at the end.
  [[nodiscard]] std::optional<Item> next();
  /// In what has been read so far.
  [[nodiscard]] InputDiagnostics diagnostics() const;

  // For the steps of a job that is cut.
  /// In place of `begin`: gives only the pictures from `time` on, and no packets. From -kForever, it gives even those
  /// before the job's start. Null if there is none.
  const VideoFrame* begin_at(const TimelineOrigin& origin, Nanoseconds time);
  /// In place of `begin`: gives only packets.
  void begin_without_pictures(const std::vector<int>& wanted, const TimelineOrigin& origin);
  /// After `begin`: gives only packets from here on.
  void stop_decoding();
  /// `watcher` is shown each video packet as it is read, on the input's clock.
  void watch_video(std::function<void(const AVPacket&)> watcher) { watcher_ = std::move(watcher); }
  /// Whether an interlaced frame has come.
  [[nodiscard]] bool deinterlaces() const { return deinterlacer_.is_at_work(); }

  // For a live input, in place of `next`: after `begin`, one thread reads the demuxer while another decodes. The
  // demuxer's times are ahead of the pictures' by `span().start`.
  [[nodiscard]] Demuxer& demuxer() { return demuxer_; }
  /// Decodes a video packet; null ends the stream.
  void feed(const AVPacket* packet);
  /// Absent if none is ready.
  [[nodiscard]] std::optional<VideoFrame> take_picture();

 private:
  void advance();
  void take_video(PacketPtr packet);
  void take_other(PacketPtr packet);
  void decode(const AVPacket* packet);
  void take_frame(FramePtr frame);
  void collect_pictures();
  void finish_video();
  void find_first_frame(const std::vector<int>& wanted);
  void skip_to(Nanoseconds time);
  void restart_decoder();
  void measure_frame_rate();
  [[nodiscard]] std::optional<Nanoseconds> first_audio(Nanoseconds first_frame) const;
  [[nodiscard]] std::optional<double> fraction_at(Nanoseconds time) const;
  [[noreturn]] void fail_for_want_of_frames() const;

  const config::Input& input_;
  RunContext& job_;
  Demuxer demuxer_;
  VideoTiming timing_;
  PrerollFilter preroll_filter_;
  VideoDecoder decoder_;
  FrameClock clock_;
  std::optional<TrimWindow> window_;
  FrameMetadata metadata_;
  Deinterlacer deinterlacer_;

  std::function<void(const AVPacket&)> watcher_;
  std::optional<TimelineOrigin> timeline_;
  Nanoseconds entry_ = 0;  ///< With `bearings_`: the input's time from which pictures are given.
  std::vector<int> wanted_;
  std::vector<int> audio_to_come_;  ///< The wanted audio streams that have not reached the window's end.
  std::deque<VideoFrame> pictures_;
  std::deque<PacketPtr> packets_;
  std::size_t packet_bytes_ = 0;
  Nanoseconds origin_ = 0;
  Nanoseconds first_frame_ = 0;
  Nanoseconds video_end_ = 0;
  Nanoseconds sent_until_ = -kForever;  ///< The latest decoding time that the decoder was given.
  Nanoseconds lag_ = 0;                 ///< How much too late the decoder stamps its frames.
  bool decoding_ = true;
  bool read_past_end_ = false;  ///< Once it has stopped decoding.
  bool video_finished_ = false;
  bool ended_ = false;
};

}  // namespace stretchd::pipeline

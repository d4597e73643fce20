#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

#include "pipeline/core/report.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/jobs/live/jitter_buffer.hpp"
#include "pipeline/jobs/live/live_audio.hpp"

namespace stretchd::pipeline::jobs::live {

/// The video and audio that the outputs get at one tick of their clock.
struct PlayoutTick {
  VideoFrame video;                  ///< Fully transparent when only the background should be shown.
  std::vector<OutputAudio> audio;    ///< May extend a little past the tick. Gaps stand for silence.
  bool audio_discontinuity = false;  ///< The audio does not continue from that of the previous tick.
};

/// The buffer between a live input, which may drop out, and the outputs' clock, which never stops. Video and audio go
/// in with the input's timestamps and come out on the outputs' clock. Both are shifted by the same offset, so they stay
/// in sync. Thread-safe.
class Playout {
 public:
  /// Starts a new connection with its first frame, after waiting until the frames of the previous connection have been
  /// shown. See JitterBuffer for `may_shrink`. Throws kCanceled.
  void begin_session(VideoFrame first, AVRational frame_rate, bool may_shrink, const std::stop_token& stop);
  /// Records that a packet needed to play the input timestamp `time` has just been read.
  void record_arrival(Nanoseconds time);
  /// Records that another publisher has taken over the same connection.
  void record_new_publisher();
  /// Blocks while the queue, which holds a few frames, is full. Throws kCanceled.
  void push_video(VideoFrame video, const std::stop_token& stop);
  void push_audio(OutputAudio audio);
  /// Whether the input timestamp `time` should have been played more than a second ago.
  [[nodiscard]] bool is_overdue(Nanoseconds time) const;
  /// Waits until every queued frame has been shown. Throws kCanceled.
  void await_shown(const std::stop_token& stop);

  struct FirstFrame {
    VideoFrame video;
    AVRational frame_rate;
  };
  /// Waits for the job's first frame. Absent if `stop` is requested first.
  [[nodiscard]] std::optional<FirstFrame> await_first_frame(const std::stop_token& stop);
  /// Starts the outputs' clock, and returns the steady-clock time of tick zero. Call it after `await_first_frame`.
  Nanoseconds start(AVRational tick_rate);
  /// Returns what is due at `tick`, which must increase from call to call. Never blocks.
  [[nodiscard]] PlayoutTick advance_to(std::int64_t tick);

  [[nodiscard]] Signal signal() const;
  /// How many times the input has returned after a dropout or a reconnection.
  [[nodiscard]] std::int64_t reconnects() const;

 private:
  bool apply_offset();
  bool take_video(Nanoseconds time);
  void take_audio(Nanoseconds until, std::vector<OutputAudio>& audio);
  void update_signal(bool has_input);

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<VideoFrame> frames_;
  std::map<std::size_t, std::deque<FramePtr>> audio_;  ///< By output.
  JitterBuffer jitter_buffer_;
  AVRational input_rate_{};
  AVRational tick_base_{};
  Nanoseconds origin_ = 0;
  std::optional<Nanoseconds> applied_offset_;
  Nanoseconds shift_ = 0;           ///< Added to an input timestamp, it gives the time on the outputs' clock.
  Nanoseconds now_ = 0;             ///< The time of the latest tick.
  Nanoseconds next_frame_due_ = 0;  ///< When the next frame is expected, on the outputs' clock.
  VideoFrame shown_;
  VideoFrame blank_;
  bool new_session_ = false;
  Signal signal_ = Signal::waiting;
  std::int64_t reconnects_ = 0;
};

}  // namespace stretchd::pipeline::jobs::live

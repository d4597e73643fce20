#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

#include "pipeline/core/report.hpp"
#include "pipeline/core/video_frame.hpp"
#include "pipeline/jobs/live/jitter_buffer.hpp"

namespace stretchd::pipeline::jobs::live {

/// What the outputs get at one tick of their clock.
struct PlayoutTick {
  VideoFrame picture;           ///< Wholly transparent when only the background is to be seen.
  std::vector<FramePtr> audio;  ///< May reach a little past the tick. Where there is none, there is silence.
  bool audio_jumps = false;     ///< The sound does not follow on from the last cue's.
};

/// Where an input that comes and goes meets a clock that never stops. Picture and sound go in with the input's
/// timestamps and come out, moved by one offset and so in step, on the outputs' clock. Any thread may call it.
class Playout {
 public:
  /// A connection has its first picture. Waits until the last one's pictures have been shown. Throws kCanceled.
  void begin_session(VideoFrame first, AVRational frame_rate, bool may_shed, const std::stop_token& stop);
  /// A packet that is needed for the input's `time` has just been read.
  void note_arrival(Nanoseconds time);
  /// Another sender has taken over the same connection.
  void note_new_sender();
  /// Waits while a few are ahead of it. Throws kCanceled.
  void push_picture(VideoFrame picture, const std::stop_token& stop);
  void push_audio(FramePtr audio);
  /// Whether the moment for the input's `time` is long past.
  [[nodiscard]] bool is_overdue(Nanoseconds time) const;
  /// Waits until every picture has been shown. Throws kCanceled.
  void await_shown(const std::stop_token& stop);

  struct Opening {
    VideoFrame picture;
    AVRational frame_rate;
  };
  /// The very first picture; absent if `stop` comes before it.
  [[nodiscard]] std::optional<Opening> await_opening(const std::stop_token& stop);
  /// After `await_opening`: starts the outputs' clock, and returns the steady time of its zero.
  Nanoseconds start(AVRational tick_rate);
  /// For rising ticks. Never waits.
  [[nodiscard]] PlayoutTick cue(std::int64_t tick);

  [[nodiscard]] Signal signal() const;
  /// How often the input has come back.
  [[nodiscard]] std::int64_t reconnects() const;

 private:
  bool follow_offset();
  bool take_picture(Nanoseconds time);
  void take_audio(Nanoseconds until, std::vector<FramePtr>& audio);
  void update_signal(bool heard);

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<VideoFrame> pictures_;
  std::deque<FramePtr> audio_;
  JitterBuffer delay_;
  AVRational input_rate_{};
  AVRational tick_base_{};
  Nanoseconds origin_ = 0;
  std::optional<Nanoseconds> followed_offset_;
  Nanoseconds shift_ = 0;  ///< From the input's timestamps to the outputs' clock.
  Nanoseconds now_ = 0;    ///< The time of the last cue.
  Nanoseconds heard_at_ = 0;
  VideoFrame shown_;
  VideoFrame blank_;
  bool new_session_ = false;
  Signal signal_ = Signal::waiting;
  std::int64_t reconnects_ = 0;
};

}  // namespace stretchd::pipeline::jobs::live

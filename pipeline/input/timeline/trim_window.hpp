#pragma once

#include <deque>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

/// The input's time zero: the time of its first frame, or of its first audio if that is clearly earlier.
[[nodiscard]] Nanoseconds find_origin(Nanoseconds first_frame, std::optional<Nanoseconds> first_audio);

/// Passes on the frames whose time is in [start, start + duration), shifted so that the output begins at zero.
class TrimWindow {
 public:
  /// `tolerance` is how early a frame may be stamped because of rounding to the input's time base. If `has_audio` is
  /// false, the output begins with the first frame however late that is, since nothing is lost by it.
  TrimWindow(Nanoseconds start, std::optional<Nanoseconds> duration, Nanoseconds tolerance, bool has_audio);

  /// Starts in the middle of a window whose `zero` is already known: only frames from `time` on are passed on. Call it
  /// before the first `push`.
  void enter(Nanoseconds zero, Nanoseconds time);

  /// Frames must be pushed in order of increasing time.
  void push(FramePtr frame);
  /// Call this after frames were skipped, because the last frame pushed may then not be the one on screen at the start.
  void forget_earlier() { before_start_.reset(); }
  /// Signals the end of the stream. If the window starts after the last frame but before `audio_end`, that frame is
  /// held.
  void finish(Nanoseconds audio_end = -kForever);
  /// The next frame. Null if none is ready.
  [[nodiscard]] FramePtr pop();

  [[nodiscard]] Nanoseconds start() const { return start_; }
  [[nodiscard]] Nanoseconds end() const { return end_; }
  /// Whether a frame past the end has been pushed.
  [[nodiscard]] bool passed() const { return passed_; }
  /// Whether the window ends before the video begins. Its only frame is then the video's first, as a placeholder.
  [[nodiscard]] bool precedes_video() const { return precedes_video_; }
  /// The input time that becomes zero. It is final once a frame is ready.
  [[nodiscard]] Nanoseconds zero() const { return zero_; }

 private:
  void open(Nanoseconds next_frame);
  void hold(FramePtr frame, Nanoseconds until);
  void admit(FramePtr frame);
  void release_last();

  Nanoseconds start_;
  Nanoseconds end_;
  Nanoseconds tolerance_;
  Nanoseconds zero_;
  Nanoseconds earliest_;  ///< No frame before this is passed.
  bool has_audio_;
  bool bounded_;
  FramePtr last_;          ///< Held until the next frame arrives, which shows how long this one stays on screen.
  FramePtr before_start_;  ///< The last frame before the start.
  std::deque<FramePtr> ready_;
  bool opened_ = false;
  bool passed_ = false;
  bool precedes_video_ = false;
};

}  // namespace stretchd::pipeline::input::timeline

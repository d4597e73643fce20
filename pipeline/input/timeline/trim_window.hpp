#pragma once

#include <deque>
#include <optional>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/time.hpp"

namespace stretchd::pipeline::input::timeline {

/// The input's time zero: its first frame, unless the sound begins well before that.
[[nodiscard]] Nanoseconds find_origin(Nanoseconds first_frame, std::optional<Nanoseconds> first_audio);

/// Passes the frames whose time is in [start, start + duration), moved so that the output begins at zero.
class TrimWindow {
 public:
  /// `tolerance` is how early a frame may be stamped, through the rounding of the input's time base. Without
  /// `sound`, nothing is lost by beginning with the first frame, however late it comes.
  TrimWindow(Nanoseconds start, std::optional<Nanoseconds> duration, Nanoseconds tolerance, bool audio);

  /// For entering a window whose `zero` is known, before any frame: passes the frames from `time` on.
  void enter(Nanoseconds zero, Nanoseconds time);

  /// Frames must come with rising times.
  void push(FramePtr frame);
  /// Frames have been left out, so the last one before the start is not the one on screen there.
  void forget_earlier() { before_.reset(); }
  /// No frame follows.
  void finish();
  /// Null if none is ready.
  [[nodiscard]] FramePtr pop();

  [[nodiscard]] Nanoseconds start() const { return start_; }
  [[nodiscard]] Nanoseconds end() const { return end_; }
  /// Whether a frame past the end has come.
  [[nodiscard]] bool passed() const { return passed_; }
  /// The input time that becomes zero. Settled once a frame is ready.
  [[nodiscard]] Nanoseconds zero() const { return zero_; }

 private:
  void open(Nanoseconds next_frame);
  void admit(FramePtr frame);
  void release_last();

  Nanoseconds start_;
  Nanoseconds end_;
  Nanoseconds tolerance_;
  Nanoseconds zero_;
  Nanoseconds earliest_;  ///< No frame before this is passed.
  bool audio_;
  bool bounded_;
  FramePtr last_;    ///< Waits for the next frame, which tells whether it stays up until the end.
  FramePtr before_;  ///< The last frame before the start.
  std::deque<FramePtr> ready_;
  bool opened_ = false;
  bool passed_ = false;
};

}  // namespace stretchd::pipeline::input::timeline

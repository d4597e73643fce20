#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "pipeline/core/time.hpp"
#include "pipeline/input/decode/field_filter.hpp"

namespace stretchd::pipeline::input::decode {

/// Undoes 3:2 pulldown (inverse telecine), which gives four evenly spaced film frames for every five frames of video.
///
/// If the repeated fields were encoded, libavfilter's fieldmatch pairs the fields up again and decimate drops the frame
/// that is left twice. A frame with no matching field stays flagged as interlaced, for the Deinterlacer. fieldmatch
/// works in 8 bits, and its mode for deeper video overruns its buffers in FFmpeg 5.1. If the stream only flags the
/// fields to repeat (soft pulldown), its frames are whole already, and only their times are evened out.
class PulldownRemover {
 public:
  explicit PulldownRemover(int threads) : threads_(threads) {}

  void push(VideoFrame video);
  /// Makes every frame that was pushed available to `pop`.
  void flush();
  [[nodiscard]] std::optional<VideoFrame> pop();

 private:
  void collect(FieldFilter& filter);
  void finish_cycle();

  int threads_;
  std::unique_ptr<FieldFilter> filter_;
  std::deque<VideoFrame> pending_;  ///< The frames in the filter, from the start of the current cycle of five.
  std::vector<FramePtr> matched_;   ///< What the filter has returned for that cycle.
  std::optional<Nanoseconds> repeating_frame_time_;  ///< The time of the last frame, if it repeats a field.
  std::deque<VideoFrame> ready_;
};

}  // namespace stretchd::pipeline::input::decode

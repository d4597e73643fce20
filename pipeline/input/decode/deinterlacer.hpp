#pragma once

#include <deque>
#include <optional>

#include "pipeline/core/time.hpp"
#include "pipeline/input/decode/field_filter.hpp"

namespace stretchd::pipeline::input::decode {

/// Turns each frame that is flagged as interlaced into a progressive frame at the time of its first field, using
/// libavfilter's bwdif. Other frames keep their pixels. From the first interlaced frame on, the output lags the input
/// by one frame.
class Deinterlacer {
 public:
  /// With a `field_period`, each second field follows that much later as a frame with FrameRole::second_field. The
  /// first keeps the duration of both, for the outputs that leave the second out.
  Deinterlacer(int threads, std::optional<Nanoseconds> field_period) : threads_(threads), field_period_(field_period) {}

  void push(VideoFrame video);
  /// Makes every frame that was pushed available to `pop`.
  void flush();
  [[nodiscard]] std::optional<VideoFrame> pop();

  /// Whether any frame has been deinterlaced so far.
  [[nodiscard]] bool has_deinterlaced() const { return has_deinterlaced_; }

 private:
  void collect(FieldFilter& filter);

  int threads_;
  std::optional<Nanoseconds> field_period_;
  bool has_deinterlaced_ = false;
  std::unique_ptr<FieldFilter> filter_;
  std::deque<VideoFrame> pending_;
  bool awaits_second_field_ = false;  ///< Of the first pending frame.
  std::deque<VideoFrame> ready_;
};

}  // namespace stretchd::pipeline::input::decode

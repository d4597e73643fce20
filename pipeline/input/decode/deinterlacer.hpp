#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::input::decode {

/// Turns each frame that is flagged as interlaced into one progressive frame, at the time of its first field, using
/// libavfilter's bwdif. Other frames keep their pixels. From the first interlaced frame on, the output lags the input
/// by one frame.
class Deinterlacer {
 public:
  explicit Deinterlacer(int threads = 1);
  ~Deinterlacer();

  void push(VideoFrame video);
  /// Makes every frame that was pushed available to `pop`.
  void flush();
  [[nodiscard]] std::optional<VideoFrame> pop();
  /// Whether any frame has been deinterlaced so far.
  [[nodiscard]] bool has_deinterlaced() const { return has_deinterlaced_; }

 private:
  class Graph;

  void collect();

  int threads_;
  bool has_deinterlaced_ = false;
  PixelFormatConverter converter_;
  std::unique_ptr<Graph> graph_;
  std::deque<VideoFrame> pending_;
  std::deque<VideoFrame> ready_;
};

}  // namespace stretchd::pipeline::input::decode

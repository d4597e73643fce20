#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::input::decode {

/// Turns each frame that is flagged as interlaced into one progressive frame, at the time of its first field, with
/// libavfilter's bwdif. Other frames keep their pixels. Once it has met an interlaced frame it runs one behind.
class Deinterlacer {
 public:
  explicit Deinterlacer(int threads = 1);
  ~Deinterlacer();

  void push(VideoFrame picture);
  /// Makes every picture that was pushed ready.
  void flush();
  [[nodiscard]] std::optional<VideoFrame> pop();
  /// Whether it has met an interlaced frame.
  [[nodiscard]] bool is_at_work() const { return at_work_; }

 private:
  class Graph;

  void collect();

  int threads_;
  bool at_work_ = false;
  PixelFormatConverter converter_;
  std::unique_ptr<Graph> graph_;
  std::deque<VideoFrame> inside_;
  std::deque<VideoFrame> ready_;
};

}  // namespace stretchd::pipeline::input::decode

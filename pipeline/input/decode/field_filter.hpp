#pragma once

#include <memory>
#include <string>

#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

struct AVFilterContext;
struct AVFilterGraph;

namespace stretchd::pipeline::input::decode {

/// Runs a chain of libavfilter's field filters on frames of one size and pixel format. It numbers the frames from 0, in
/// place of their timestamps.
class FieldFilter {
 public:
  /// Whether the filters can take frames of this size. They need a few rows and columns in every plane.
  [[nodiscard]] static bool can_filter(const AVFrame& frame);

  /// `chain` is in libavfilter's syntax, and must not contain a user's text. Throws Error.
  FieldFilter(const AVFrame& first, const std::string& chain, int threads);

  [[nodiscard]] bool accepts(const AVFrame& frame) const;
  void send(const VideoFrame& video);
  /// Ends the stream.
  void close();
  /// The next frame, in a planar format. Null if none is ready.
  [[nodiscard]] FramePtr receive();

 private:
  struct FreeGraph {
    void operator()(AVFilterGraph* graph) const;
  };

  gpu::Size size_;
  AVPixelFormat planar_format_;
  PixelFormatConverter converter_;
  std::unique_ptr<AVFilterGraph, FreeGraph> graph_;
  AVFilterContext* source_ = nullptr;
  AVFilterContext* sink_ = nullptr;
  std::int64_t frames_sent_ = 0;
};

}  // namespace stretchd::pipeline::input::decode

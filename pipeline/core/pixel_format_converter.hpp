#pragma once

#include <tuple>

#include "pipeline/core/frame_pool.hpp"
#include "pipeline/core/video_frame.hpp"

struct SwsContext;

namespace stretchd::pipeline::inline core {

/// Converts frames to another pixel format with libswscale. The size, matrix and range do not change.
class PixelFormatConverter {
 public:
  explicit PixelFormatConverter(FramePool::Rows rows = FramePool::Rows::aligned) : pool_(rows) {}

  /// Shares the pixels if they are in `format` already. Throws kUndecodable for a format that libswscale cannot read.
  [[nodiscard]] FramePtr convert(const AVFrame& frame, const gpu::ColorSpace& space, AVPixelFormat format);

 private:
  struct FreeContext {
    void operator()(SwsContext* context) const;
  };

  void configure(const AVFrame& frame, const gpu::ColorSpace& space, AVPixelFormat format);

  std::unique_ptr<SwsContext, FreeContext> context_;
  std::tuple<gpu::Size, int, gpu::ColorSpace, AVPixelFormat> configured_for_;
  FramePool pool_;
};

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <memory>

#include "pipeline/core/frame_pool.hpp"
#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::render {

/// Whether converting from `from` to `to` changes the transfer function or the primaries, which the stage cannot do.
[[nodiscard]] bool needs_tone_mapping(const Colors& from, const Colors& to);

struct ToneMapTables;

/// Converts transfer function and primaries, tone-mapping what is brighter than diffuse white.
class ToneMapper {
 public:
  /// Up to `threads` threads share the rows of a frame.
  ToneMapper(const Colors& target, int threads);
  ~ToneMapper();

  [[nodiscard]] const Colors& target() const { return target_; }

  /// Returns `input` as limited-range 10-bit planar YUV, with the target's matrix, primaries and transfer function.
  [[nodiscard]] VideoFrame map(const VideoFrame& input);

 private:
  Colors target_;
  int threads_;
  Colors source_;
  double peak_ = 0;
  std::unique_ptr<ToneMapTables> tables_;
  PixelFormatConverter converter_;
  FramePool pool_;
};

}  // namespace stretchd::pipeline::render

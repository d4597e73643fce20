#pragma once

#include <memory>

#include "pipeline/core/frame_pool.hpp"
#include "pipeline/core/pixel_format_converter.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::render {

/// Whether showing a picture with `from` in an output with `to` takes more than the stage's change of matrix.
[[nodiscard]] bool needs_tone_mapping(const Colors& from, const Colors& to);

struct ToneMapTables;

/// Converts transfer function and primaries, tone-mapping what is brighter than diffuse white.
class ToneMapper {
 public:
  /// `threads` may share a picture's rows.
  ToneMapper(const Colors& target, int threads);
  ~ToneMapper();

  [[nodiscard]] const Colors& target() const { return target_; }

  /// The same picture in 10-bit planar YUV of limited range, with the target's matrix, primaries and transfer.
  [[nodiscard]] VideoFrame map(const VideoFrame& picture);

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

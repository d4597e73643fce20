#pragma once

#include <cstddef>
#include <cstdint>

#include "config/job.hpp"
#include "gpu/device/swap_chain.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::plan {

/// What an encoder asks of a picture's size.
struct SizeRules {
  gpu::Size chroma_grid{2, 2};
  bool holds_odd_sizes = false;
  std::int64_t max_pixels = 0;
  std::string codec;  ///< For messages, such as "h264 in yuv420p".
};

/// Throws Error if a width, height or dest_rect that the job itself gives breaks `rules`.
void check_given_size(const config::Output& spec, std::size_t index, const SizeRules& rules);

/// An output's size, fixed by the first picture, and how that and every later picture is placed in it.
class Framing {
 public:
  /// Throws kRectOutside, kUnsupportedSize and kPictureTooLarge.
  Framing(const config::Output& spec, std::size_t index, const FrameGeometry& first, const SizeRules& rules);

  [[nodiscard]] gpu::Size size() const { return size_; }
  /// Of the first picture, in whose pixels `source_rect` is given.
  [[nodiscard]] gpu::Size first_upright() const { return first_upright_; }

  /// When the source changes its size, `source_rect` keeps to the same part of the picture.
  [[nodiscard]] gpu::PresentParameters parameters(const FrameGeometry& shape) const;

 private:
  [[nodiscard]] gpu::Layout layout(const FrameGeometry& shape) const;

  std::optional<gpu::Rect> source_rect_;
  std::optional<gpu::Rect> dest_rect_;
  gpu::Focus focus_;
  bool upscale_;
  gpu::Size first_upright_;
  gpu::Size size_;
  /// Set if the size was worked out to have this shape, the first picture's. Its rounding must not leave a bar.
  std::optional<gpu::Ratio> followed_aspect_;
};

}  // namespace stretchd::pipeline::plan

#pragma once

#include <cstddef>
#include <cstdint>

#include "config/job.hpp"
#include "gpu/device/swap_chain.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::plan {

/// The constraints that an encoder puts on the frame size.
struct SizeRules {
  gpu::Size chroma_grid{2, 2};
  bool allows_odd_sizes = false;
  std::int64_t max_pixels = 0;
  std::string codec;  ///< For messages, such as "h264 in yuv420p".
};

/// Throws Error if a width, height or dest_rect that the job itself gives breaks `rules`.
void check_given_size(const config::Output& spec, std::size_t index, const SizeRules& rules);

/// Where the first frame's picture is in an output, compared with the source.
struct Reframing {
  gpu::Size source;  ///< Upright.
  gpu::Size target;
  gpu::Placement placement;
  bool rotated = false;  ///< By `input.rotate`.

  /// Whether anything that is positioned relative to the source's frame would be out of place in the output's.
  [[nodiscard]] bool moves_picture() const;
  /// Converts a distance from the source's left or top edge, as a fraction of its size, to the same in the output.
  [[nodiscard]] double map_x(double fraction) const;
  [[nodiscard]] double map_y(double fraction) const;
};

/// The warning for a stream of subtitles whose positions cannot follow a Reframing.
[[nodiscard]] std::string misplaced_subtitles_warning(const std::string& stream_name);

/// An output's size, which the first source frame fixes, and the placement of each source frame within it.
class Framing {
 public:
  /// Throws kRectOutside, kUnsupportedSize and kFrameTooLarge.
  Framing(const config::Output& spec, std::size_t index, const FrameGeometry& first, const SizeRules& rules);

  [[nodiscard]] gpu::Size size() const { return size_; }
  /// The size of the first source frame after rotation. `source_rect` is given in its pixels.
  [[nodiscard]] gpu::Size first_upright_size() const { return first_upright_size_; }

  /// How to draw a frame with this `geometry`. If the source changes size, `source_rect` is scaled with it.
  [[nodiscard]] gpu::PresentParameters parameters(const FrameGeometry& geometry) const;

  /// Where the stage will draw a frame with this `geometry`.
  [[nodiscard]] gpu::Placement placement(const FrameGeometry& geometry, const config::Output& spec,
                                         gpu::Size chroma_grid) const;

 private:
  [[nodiscard]] gpu::Layout layout(const FrameGeometry& geometry) const;

  std::optional<gpu::Rect> source_rect_;
  std::optional<gpu::Rect> dest_rect_;
  gpu::Focus focus_;
  bool upscale_;
  gpu::Size first_upright_size_;
  gpu::Size size_;
  /// The first frame's display aspect, if the output size was derived from it. Frames with this aspect fill the output,
  /// so that rounding the size leaves no thin bar.
  std::optional<gpu::Ratio> source_aspect_;
};

}  // namespace stretchd::pipeline::plan

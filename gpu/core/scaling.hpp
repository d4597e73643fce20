#pragma once

#include <cstdint>
#include <optional>

#include "geometry.hpp"

namespace stretchd::gpu {

/// DXGI_SCALING, with its values, and one that only the `video` profile takes.
enum class Scaling : std::uint32_t {
  stretch = 0,
  none = 1,
  aspect_ratio_stretch = 2,
  letterbox = aspect_ratio_stretch,
  fill = 0x100,  ///< Covers the target, and crops what does not fit.
};

/// D3DTEXTUREFILTERTYPE's values that StretchRect takes, and three that only the `video` profile does.
enum class Filter : std::uint32_t {
  none = 0,  ///< The device chooses: point under the Direct3D profiles, bicubic under `video`.
  point = 1,
  linear = 2,        ///< Two taps, also when shrinking.
  bicubic = 0x100,   ///< Catmull-Rom, widened when shrinking.
  lanczos = 0x101,   ///< Three lobes, widened when shrinking.
  gaussian = 0x102,  ///< A blur whose deviation is kGaussianSigma of the coarser side's samples.
};
inline constexpr double kGaussianSigma = 2;

/// A point of the shown picture, as fractions of its width and height from 0 to 1.
struct Focus {
  double x = 0.5;
  double y = 0.5;
  friend constexpr bool operator==(const Focus&, const Focus&) = default;
};

/// Everything that decides where a picture lands.
struct Layout {
  Size source;         ///< As stored.
  Ratio pixel_aspect;  ///< Width over height of a stored pixel; each term below 2^31.
  Orientation orientation = Orientation::identity;
  std::optional<Rect> source_rect;  ///< In the upright source's pixels; must fit it.
  Size target;
  std::optional<Rect> dest_rect;  ///< The part of the target in which `scaling` applies; must fit it.
  Size grid{1, 1};                ///< The target's chroma grid.
  Scaling scaling = Scaling::letterbox;
  bool right_to_left = false;
  Focus focus;          ///< What `fill` keeps as near to the middle as it can.
  bool upscale = true;  ///< If not, the picture is never drawn larger than display_size(), and is centred.
};

struct Placement {
  Rect source;  ///< In the upright source's pixels.
  Rect dest;
  friend constexpr bool operator==(const Placement&, const Placement&) = default;
};

/// The video rule, in exact fractions. Neither rectangle is empty.
[[nodiscard]] Placement place(const Layout& layout);

/// Width over height of what `layout` shows, reduced. Reads only its source side.
[[nodiscard]] Ratio display_aspect(const Layout& layout);

/// The size in square pixels of what `layout` shows: stored rows keep their number and stored columns are resized.
/// Reads only its source side.
[[nodiscard]] Size display_size(const Layout& layout);

/// Where a picture of display aspect `aspect` lands in `area`: centred, as large as fits, the edges that meet a bar
/// on multiples of `grid`. Never empty.
[[nodiscard]] Rect letterbox(Ratio aspect, Rect area, Size grid);

/// DXGI's published single-precision formula for DXGI_SCALING_ASPECT_RATIO_STRETCH. May be empty.
[[nodiscard]] Rect dxgi_aspect_rect(Size back_buffer, Size output);

/// Device-independent pixels (96 to the inch) to pixels, rounded to the nearest and held to 0..kMaxSide.
[[nodiscard]] int dips_to_pixels(float dips, float dpi);

}  // namespace stretchd::gpu

#pragma once

#include <cstdint>

namespace stretchd::gpu {

struct Point {
  int x = 0;
  int y = 0;
  friend constexpr bool operator==(const Point&, const Point&) = default;
};

struct Size {
  int width = 0;
  int height = 0;
  friend constexpr bool operator==(const Size&, const Size&) = default;
};

/// The longest side of any surface.
inline constexpr int kMaxSide = 32768;

/// Right and bottom are exclusive, as in a Win32 RECT.
struct Rect {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;

  [[nodiscard]] static constexpr Rect of(Size size) { return {0, 0, size.width, size.height}; }

  /// Not empty, not flipped and within `bounds`. Safe on any values; ask this before measuring a caller's rectangle.
  [[nodiscard]] constexpr bool fits(Size bounds) const {
    return left >= 0 && top >= 0 && left < right && top < bottom && right <= bounds.width && bottom <= bounds.height;
  }
  [[nodiscard]] constexpr bool empty() const { return right <= left || bottom <= top; }
  [[nodiscard]] constexpr int width() const { return right - left; }
  [[nodiscard]] constexpr int height() const { return bottom - top; }
  [[nodiscard]] constexpr Size size() const { return {width(), height()}; }
  friend constexpr bool operator==(const Rect&, const Rect&) = default;
};

/// A fraction of two positive numbers. Equal when both terms are, so reduce before comparing.
struct Ratio {
  std::int64_t num = 1;
  std::int64_t den = 1;
  friend constexpr bool operator==(const Ratio&, const Ratio&) = default;
};

/// What must be done to a stored picture to make it upright. Rotations are clockwise.
/// Bit 0 mirrors the stored columns, bit 1 the stored rows, and bit 2 then swaps the axes.
enum class Orientation : std::uint8_t {
  identity = 0,
  flip_horizontal = 1,
  flip_vertical = 2,
  rotate_180 = 3,
  transpose = 4,  ///< Mirror in the diagonal through the top left corner.
  rotate_270 = 5,
  rotate_90 = 6,
  transverse = 7,  ///< Mirror in the diagonal through the top right corner.
};

[[nodiscard]] constexpr bool mirrors_columns(Orientation o) { return (static_cast<unsigned>(o) & 1U) != 0; }
[[nodiscard]] constexpr bool mirrors_rows(Orientation o) { return (static_cast<unsigned>(o) & 2U) != 0; }
[[nodiscard]] constexpr bool swaps_axes(Orientation o) { return (static_cast<unsigned>(o) & 4U) != 0; }

[[nodiscard]] constexpr Size upright_size(Size stored, Orientation o) {
  return swaps_axes(o) ? Size{stored.height, stored.width} : stored;
}

/// The stored pixels that show as `upright` once a picture of size `stored` is oriented.
[[nodiscard]] constexpr Rect stored_rect(Rect upright, Size stored, Orientation o) {
  Rect r = swaps_axes(o) ? Rect{upright.top, upright.left, upright.bottom, upright.right} : upright;
  if (mirrors_columns(o)) r = {stored.width - r.right, r.top, stored.width - r.left, r.bottom};
  if (mirrors_rows(o)) r = {r.left, stored.height - r.bottom, r.right, stored.height - r.top};
  return r;
}

}  // namespace stretchd::gpu

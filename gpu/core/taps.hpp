#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "gpu/core/scaling.hpp"

namespace stretchd::gpu {

/// One channel along one axis of a rectangle. `begin` and `end` are in pixels.
struct AxisSpan {
  int begin = 0;
  int end = 0;
  int cell = 1;    ///< Pixels to a sample.
  int centre = 1;  ///< Where in its cell a sample lies, in half pixels.
};

struct Axis {
  AxisSpan source;
  AxisSpan dest;
  int readable_begin =
      0;  ///< In source pixels. Taps past these repeat the last sample inside; a Gaussian's are dropped.
  int readable_end = 0;
  bool mirrored = false;
  int clip_begin = 0;  ///< In destination pixels. Samples outside these get no taps.
  int clip_end = kMaxSide;
};

inline constexpr int kWeightBits = 14;

/// Output i, counted from the first sample that the clipped destination span touches, is the weighted sum of the
/// `count` source samples from `first[i]` on, all of them readable.
struct Taps {
  int count = 0;
  std::vector<int> first;  ///< Never falls as i rises; never rises when mirrored.
  std::vector<float> weights;
  std::vector<std::int16_t> fixed_weights;  ///< Each output's sum to exactly 1 << kWeightBits.

  [[nodiscard]] int outputs() const { return static_cast<int>(first.size()); }
  [[nodiscard]] std::span<const float> of(int i) const { return std::span(weights).subspan(i * count, count); }
  [[nodiscard]] std::span<const std::int16_t> fixed_of(int i) const {
    return std::span(fixed_weights).subspan(i * count, count);
  }
};

/// `count` is the least that holds every weight that is not zero, so an unscaled axis has one tap under any filter.
[[nodiscard]] Taps make_taps(const Axis& axis, Filter filter);

}  // namespace stretchd::gpu

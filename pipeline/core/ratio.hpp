#pragma once

extern "C" {
#include <libavutil/rational.h>
}

#include <algorithm>
#include <cstdint>
#include <limits>

#include "gpu/core/geometry.hpp"

namespace stretchd::pipeline::inline core {

/// The nearest positive fraction whose terms fit an int.
[[nodiscard]] inline AVRational to_rational(gpu::Ratio ratio) {
  AVRational r{};
  av_reduce(&r.num, &r.den, ratio.num, ratio.den, std::numeric_limits<int>::max());
  return {std::max(r.num, 1), std::max(r.den, 1)};
}

[[nodiscard]] inline gpu::Ratio reduced(std::int64_t num, std::int64_t den) {
  const AVRational r = to_rational({num, den});
  return {r.num, r.den};
}

/// Whether the frame rate `rate` exceeds `other` by more than 30 does 29.97.
[[nodiscard]] inline bool is_clearly_faster(AVRational rate, AVRational other) {
  return av_q2d(rate) > 1.01 * av_q2d(other);
}

[[nodiscard]] inline bool is_positive(AVRational r) { return r.num > 0 && r.den > 0; }

}  // namespace stretchd::pipeline::inline core

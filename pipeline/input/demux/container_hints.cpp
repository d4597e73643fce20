#include "pipeline/input/demux/container_hints.hpp"

#include <cstdlib>

namespace stretchd::pipeline::input::demux {

gpu::Orientation orientation_of(const DisplayMatrix& matrix) {
  // A stored point (x, y) is displayed at (a x + c y, b x + d y).
  const std::int64_t a = matrix[0];
  const std::int64_t b = matrix[1];
  const std::int64_t c = matrix[3];
  const std::int64_t d = matrix[4];
  const bool swaps = std::abs(b) + std::abs(c) > std::abs(a) + std::abs(d);
  const bool mirrors_columns = (swaps ? b : a) < 0;
  const bool mirrors_rows = (swaps ? c : d) < 0;
  return static_cast<gpu::Orientation>((mirrors_columns ? 1 : 0) | (mirrors_rows ? 2 : 0) | (swaps ? 4 : 0));
}

}  // namespace stretchd::pipeline::input::demux

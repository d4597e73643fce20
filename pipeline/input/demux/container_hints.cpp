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

gpu::Orientation clockwise(int degrees) {
  using gpu::Orientation;
  constexpr std::array kTurns{Orientation::identity, Orientation::rotate_90, Orientation::rotate_180,
                              Orientation::rotate_270};
  return kTurns.at(degrees / 90 % 4);
}

gpu::Orientation combine(gpu::Orientation first, gpu::Orientation second) {
  // After a swap of the axes, the columns that `second` mirrors are the stored rows.
  const bool swapped = gpu::swaps_axes(first);
  const bool columns = swapped ? gpu::mirrors_rows(second) : gpu::mirrors_columns(second);
  const bool rows = swapped ? gpu::mirrors_columns(second) : gpu::mirrors_rows(second);
  return static_cast<gpu::Orientation>(static_cast<int>(first) ^
                                       ((columns ? 1 : 0) | (rows ? 2 : 0) | (gpu::swaps_axes(second) ? 4 : 0)));
}

int blanking_rows(AVCodecID codec, gpu::Size coded) {
  if (codec != AV_CODEC_ID_MPEG2VIDEO || coded.width != 720) return 0;
  return coded.height == 608 ? 608 - 576 : coded.height == 512 ? 512 - 486 : 0;
}

}  // namespace stretchd::pipeline::input::demux

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "gpu/core/aligned_array.hpp"
#include "gpu/core/image_layout.hpp"
#include "gpu/gpu.hpp"

namespace stretchd::bench {

using namespace gpu;

struct Frame : ImageView {
  Frame(Format frame_format, Size frame_size);

  ImageLayout layout;
  AlignedArray<std::uint8_t> memory;
};

/// One row of the table. A turned case takes its source to the transpose of `dest`, a quarter turn clockwise.
struct Task {
  Format from;
  Format to;
  Filter filter;
  Size source;
  Size dest;
  bool turned = false;
  bool avx2_only = false;

  [[nodiscard]] Size target() const { return turned ? Size{dest.height, dest.width} : dest; }
};

using Scale = std::function<void(const Frame& source, const Frame& dest)>;

/// All set-up is done before `scale` is returned, or in its first call, which is not timed.
struct Contender {
  std::string name;
  Scale scale;
};

Contender ours(const Task& task, int threads);
/// Copies half the bytes of source and destination together, which moves as many as the task does.
Contender equal_traffic(const Task& task);
/// Every peer that can do the task, with libyuv turning, splitting and converting for those that cannot.
std::vector<Contender> peers(const Task& task);
/// Also makes the benchmark's source frames.
Scale swscale(const Task& task, int flags);

}  // namespace stretchd::bench

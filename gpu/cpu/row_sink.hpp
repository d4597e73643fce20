#pragma once

#include "gpu/cpu/job.hpp"

namespace stretchd::gpu::cpu {

/// Where a job writes a group's grid rows. They go straight to the destination, unless they must be turned or
/// spread between other channels: then through a strip that stays in the cache.
class RowSink {
 public:
  RowSink(const Pass& pass, const OutputGroup& group, const Kernels& kernels, const ImageView& dest, Scratch& scratch);

  /// Room for grid row j's elements, valid until the next call. Each j must neighbour the last.
  std::uint8_t* row(int j);
  /// Ahead::dest for a job that takes its rows in `direction`.
  [[nodiscard]] std::ptrdiff_t ahead(int direction) const {
    return strip_.data == nullptr ? direction * dest_.pitch : 0;
  }
  /// Must follow the last row.

  void flush();

 private:
  void spread(const Plane& strip) const;

  const Kernels& kernels_;
  Plane dest_;  ///< From the first element of the pass's rectangle.
  int element_bytes_;
  int step_;
  int width_;
  bool transposed_;
  int phase_ = 0;  ///< Shifts the strips so that a turned one fills whole cache lines.
  Plane strip_;
  int begin_ = 0;  ///< The grid rows in the strip.
  int end_ = 0;
};

}  // namespace stretchd::gpu::cpu

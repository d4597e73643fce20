#pragma once

#include <span>
#include <vector>

#include "gpu/cpu/job.hpp"

/// The source side of a job: rows of samples, and rows filtered horizontally.
namespace stretchd::gpu::cpu {

/// The horizontal taps of `inputs`, which share a plane and their taps, with their results interleaved.
[[nodiscard]] RowTaps row_taps(const Blit& blit, std::span<const PassInput* const> inputs);

/// A source plane's rows, each readable for a whole window: short ones are copied.
class RowReader {
 public:
  RowReader(const ImageView& source, int plane, Scratch& scratch);

  /// Valid until `slot`, which is below kRowsAtOnce, is used again.
  [[nodiscard]] const std::uint8_t* row(int y, int slot) const;
  [[nodiscard]] std::ptrdiff_t pitch() const { return plane_.pitch; }

 private:
  Plane plane_;
  std::size_t row_bytes_;
  std::uint8_t* copies_;
};

/// How one plane is filtered, horizontally first.
struct Resampling {
  Resampling(const Blit& blit, std::span<const PassInput* const> inputs, VectorShape shape);

  int plane;
  FilterProgram horizontal;
  const Taps& vertical;
  std::vector<int> needed;  ///< The source rows that any output reads, rising.
  std::vector<int> place;   ///< Where in `needed` each output's rows start.
};

/// Filters each needed source row once, into a ring just deep enough for the vertical taps.
class FilteredRows {
 public:
  FilteredRows(const Resampling& resampling, const Kernels& kernels, const ImageView& source, Scratch& scratch);

  /// What grid row j is the sum of, valid until the next call. Calls must walk down the source.
  RowSum sum_for(int j);

 private:
  const Resampling& resampling_;
  const Kernels& kernels_;
  RowReader reader_;
  int depth_;
  std::int16_t** ring_;  ///< Listed twice over, so that any `depth_` rows in turn are side by side.
  int next_ = 0;
};

/// (sum + bias) >> shift, to the nearest of `channel`'s samples.
[[nodiscard]] Rounding rounding_to(const Channel& channel, int shift, std::int32_t bias);

}  // namespace stretchd::gpu::cpu

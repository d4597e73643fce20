#pragma once

#include <memory>
#include <vector>

#include "gpu/core/aligned_array.hpp"
#include "gpu/core/blit_plan.hpp"
#include "gpu/cpu/kernels.hpp"

namespace stretchd::gpu::cpu {

/// One thread's working memory, kept from frame to frame. What it hands out is valid until reset().
class Scratch {
 public:
  void reset() { used_ = 0; }

  /// Aligned to a cache line.
  template <class T>
  T* take(std::size_t count) {
    if (used_ == buffers_.size()) buffers_.emplace_back();
    AlignedArray<std::byte>& buffer = buffers_[used_++];
    if (buffer.size() < count * sizeof(T)) buffer = AlignedArray<std::byte>(count * sizeof(T));
    return reinterpret_cast<T*>(buffer.data());
  }

 private:
  std::vector<AlignedArray<std::byte>> buffers_;
  std::size_t used_ = 0;
};

/// Some rows of a pass's grid, in the order that walks down the source.
struct Band {
  int first = 0;
  int count = 0;
  int direction = 1;

  [[nodiscard]] int row(int n) const { return first + n * direction; }
};

/// Part of a pass, compiled for one instruction set. Bands can run on several threads at once.
class Job {
 public:
  virtual ~Job() = default;
  virtual void run(const ImageView& source, const ImageView& dest, Band band, Scratch& scratch) const = 0;
};

/// A pass's outputs that lie side by side in one plane, lowest address first. Together they make an element.
struct OutputGroup {
  std::vector<PassOutput> outputs;

  [[nodiscard]] const Channel& channel() const { return outputs.front().channel; }
  [[nodiscard]] int channels() const { return static_cast<int>(outputs.size()); }
  [[nodiscard]] int element_bytes() const { return channels() * channel().bytes; }
};

// The pass and the kernels must outlive the job.

/// A group that is one source plane resampled, with no change of value. Null for any other.
[[nodiscard]] std::unique_ptr<Job> make_direct_job(const Blit& blit, const Pass& pass, const OutputGroup& group,
                                                   const Kernels& kernels);
/// Any groups of a fixed-point pass: resamples each input, then mixes.
[[nodiscard]] std::unique_ptr<Job> make_mixing_job(const Blit& blit, const Pass& pass, std::vector<OutputGroup> groups,
                                                   const Kernels& kernels);
/// Any whole pass, in floating point.
[[nodiscard]] std::unique_ptr<Job> make_float_job(const Pass& pass);

}  // namespace stretchd::gpu::cpu

// The general path: bit-field, 16-bit and float formats, and shrinking too far for fixed point.

#include <algorithm>

#include "gpu/core/sample.hpp"
#include "gpu/cpu/job.hpp"

namespace stretchd::gpu::cpu {
namespace {

// A weight or gain of zero is skipped, not multiplied, so that an infinity does not spoil its neighbours.
void add_scaled(std::span<float> sum, const float* values, float weight) {
  if (weight == 0) return;
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weight * values[i];
}

/// Resamples one input a grid row at a time, vertically first, which needs two rows of memory whatever the ratio.
class Resampler {
 public:
  Resampler(const PassInput& input, const ImageView& source, Scratch& scratch)
      : input_(input),
        source_(source),
        left_(std::min(input.columns->first.front(), input.columns->first.back())),
        span_(std::max(input.columns->first.front(), input.columns->first.back()) + input.columns->count - left_),
        samples_(scratch.take<float>(span_)),
        columns_(scratch.take<float>(span_)),
        values_(scratch.take<float>(input.columns->outputs())) {}

  const float* row(int j) {
    std::fill_n(columns_, span_, 0.0F);
    int y = input_.rows->first[j];
    for (const float weight : input_.rows->of(j)) {
      read_samples(input_.channel, sample_address(source_, input_.channel, left_, y++), span_, samples_);
      add_scaled({columns_, static_cast<std::size_t>(span_)}, samples_, weight);
    }
    const Taps& taps = *input_.columns;
    for (int i = 0; i < taps.outputs(); ++i) {
      const float* column = columns_ + taps.first[i] - left_;
      float sum = 0;
      for (const float weight : taps.of(i)) {
        if (weight != 0) sum += weight * *column;
        ++column;
      }
      values_[i] = sum;
    }
    return values_;
  }

 private:
  const PassInput& input_;
  const ImageView& source_;
  int left_;
  int span_;
  float* samples_;
  float* columns_;
  float* values_;
};

class FloatJob : public Job {
 public:
  explicit FloatJob(const Pass& pass) : pass_(pass) {}

  void run(const ImageView& source, const ImageView& dest, Band band, Scratch& scratch) const override {
    std::vector<Resampler> resamplers;
    resamplers.reserve(pass_.inputs.size());
    for (const PassInput& input : pass_.inputs) resamplers.emplace_back(input, source, scratch);
    const std::span mixed(scratch.take<float>(pass_.grid().width), pass_.grid().width);

    for (int n = 0; n < band.count; ++n) {
      const int j = band.row(n);
      std::array<const float*, 4> values{};
      for (std::size_t k = 0; k < resamplers.size(); ++k) values[k] = resamplers[k].row(j);
      for (const PassOutput& output : pass_.outputs) {
        std::ranges::fill(mixed, output.offset);
        for (std::size_t k = 0; k < resamplers.size(); ++k) add_scaled(mixed, values[k], output.gain[k]);
        write(output, mixed, j, dest);
      }
    }
  }

 private:
  void write(const PassOutput& output, std::span<const float> values, int j, const ImageView& dest) const {
    const Channel& channel = output.channel;
    Thresholds thresholds = kToNearest;
    for (int i = 0; output.dither && i < 8; ++i) thresholds[i] = static_cast<float>(dither_level(i, j)) / 128;
    const Point at =
        pass_.transposed ? Point{pass_.dest.left + j, pass_.dest.top} : Point{pass_.dest.left, pass_.dest.top + j};
    const std::ptrdiff_t stride = pass_.transposed ? dest.planes[channel.plane].pitch : channel.step;
    write_samples(channel, sample_address(dest, channel, at.x, at.y), stride, values, thresholds);
  }

  const Pass& pass_;
};

}  // namespace

std::unique_ptr<Job> make_float_job(const Pass& pass) { return std::make_unique<FloatJob>(pass); }

}  // namespace stretchd::gpu::cpu

// Resampling with a change of matrix, range, depth or layout.

#include <algorithm>
#include <limits>
#include <optional>

#include "gpu/cpu/job.hpp"
#include "gpu/cpu/row_sink.hpp"
#include "gpu/cpu/row_source.hpp"

namespace stretchd::gpu::cpu {
namespace {

using Values = std::array<const std::int16_t*, 4>;

Rounding rounding_to_values() {
  Rounding rounding{
      {}, kWeightBits, std::numeric_limits<std::int16_t>::min(), std::numeric_limits<std::int16_t>::max()};
  rounding.bias.fill(1 << (kWeightBits - 1));
  return rounding;
}

Rounding rounding_of(const PassOutput& output, int j) {
  Rounding rounding = rounding_to(output.channel, output.fixed_shift, output.fixed_offset);
  for (int i = 0; output.dither && i < 8; ++i) {
    rounding.bias[i] = output.fixed_offset + (dither_level(i, j) << (output.fixed_shift - 7));
  }
  return rounding;
}

class MixingJob : public Job {
 public:
  MixingJob(const Blit& blit, const Pass& pass, std::vector<OutputGroup> groups, const Kernels& kernels)
      : pass_(pass), groups_(std::move(groups)), kernels_(kernels), width_(pass.grid().width) {
    for (std::size_t k = 0; k < pass.inputs.size(); ++k) {
      const auto reads_it = [&](const OutputGroup& group) {
        return std::ranges::any_of(group.outputs, [&](const PassOutput& output) { return output.fixed_gain[k] != 0; });
      };
      if (std::ranges::any_of(groups_, reads_it)) inputs_[k].emplace(blit, std::array{&pass.inputs[k]}, kernels.shape);
    }
  }

  void run(const ImageView& source, const ImageView& dest, Band band, Scratch& scratch) const override {
    const std::size_t padded = round_up(width_, kRowGranule);
    std::array<std::optional<FilteredRows>, 4> filtered;
    std::array<std::int16_t*, 4> resampled{};
    for (std::size_t k = 0; k < inputs_.size(); ++k) {
      if (!inputs_[k]) continue;
      filtered[k].emplace(*inputs_[k], kernels_, source, scratch);
      resampled[k] = scratch.take<std::int16_t>(padded);
    }
    std::vector<RowSink> sinks;
    std::vector<std::array<std::uint8_t*, 4>> samples(groups_.size());
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      sinks.emplace_back(pass_, groups_[g], kernels_, dest, scratch);
      for (int c = 0; c < groups_[g].channels(); ++c) samples[g][c] = scratch.take<std::uint8_t>(2 * padded);
    }

    for (int n = 0; n < band.count; ++n) {
      const int j = band.row(n);
      Values values{};
      for (std::size_t k = 0; k < inputs_.size(); ++k) {
        if (filtered[k]) values[k] = resample(filtered[k]->sum_for(j), resampled[k]);
      }
      for (std::size_t g = 0; g < groups_.size(); ++g) {
        write_group(groups_[g], values, j, samples[g], sinks[g].row(j), {.dest = sinks[g].ahead(band.direction)});
      }
    }
    for (RowSink& sink : sinks) sink.flush();
  }

 private:
  const std::int16_t* resample(const RowSum& sum, std::int16_t* room) const {
    if (sum.count == 1) return sum.rows[0];
    kernels_.combine(sum, to_values_, width_, reinterpret_cast<std::uint8_t*>(room), {});
    return room;
  }

  void write_group(const OutputGroup& group, const Values& values, int j, const std::array<std::uint8_t*, 4>& samples,
                   std::uint8_t* dest, Ahead ahead) const {
    if (group.channels() == 1) return mix(group.outputs[0], values, j, dest, ahead);
    if (group.channels() == 4) return mix_pixels(group, values, j, dest, ahead);
    for (int c = 0; c < group.channels(); ++c) mix(group.outputs[c], values, j, samples[c], {});
    kernels_.interleave(samples.data(), group.channels(), group.channel().bytes, width_, dest);
  }

  void mix(const PassOutput& output, const Values& values, int j, std::uint8_t* dest, Ahead ahead) const {
    Values rows{};
    std::array<std::int16_t, 4> gains{};
    int count = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (output.fixed_gain[k] == 0) continue;
      rows[count] = values[k];
      gains[count++] = output.fixed_gain[k];
    }
    kernels_.combine({rows.data(), gains.data(), count}, rounding_of(output, j), width_, dest, ahead);
  }

  void mix_pixels(const OutputGroup& group, const Values& values, int j, std::uint8_t* dest, Ahead ahead) const {
    PixelMix mix;
    for (int c = 0; c < 4; ++c) {
      mix.rows[c] = values[c] != nullptr ? values[c] : values[0];  // An absent input has no gain.
      mix.gains[c] = group.outputs[c].fixed_gain;
      mix.biases[c] = rounding_of(group.outputs[c], j).bias;
    }
    kernels_.mix_pixels(mix, width_, dest, ahead);
  }

  const Pass& pass_;
  std::vector<OutputGroup> groups_;
  const Kernels& kernels_;
  int width_;
  std::array<std::optional<Resampling>, 4> inputs_;
  Rounding to_values_ = rounding_to_values();
};

}  // namespace

std::unique_ptr<Job> make_mixing_job(const Blit& blit, const Pass& pass, std::vector<OutputGroup> groups,
                                     const Kernels& kernels) {
  return std::make_unique<MixingJob>(blit, pass, std::move(groups), kernels);
}

}  // namespace stretchd::gpu::cpu

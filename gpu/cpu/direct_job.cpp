// Resampling with no change of colour or depth: nearly every frame of video.

#include <algorithm>
#include <cstring>

#include "gpu/cpu/job.hpp"
#include "gpu/cpu/row_sink.hpp"
#include "gpu/cpu/row_source.hpp"

namespace stretchd::gpu::cpu {
namespace {

using Inputs = std::vector<const PassInput*>;

class DirectJob : public Job {
 public:
  DirectJob(const Pass& pass, OutputGroup group, const PassInput& input, const Kernels& kernels)
      : pass_(pass), group_(std::move(group)), plane_(input.channel.plane), rows_(*input.rows), kernels_(kernels) {}

  void run(const ImageView& source, const ImageView& dest, Band band, Scratch& scratch) const final {
    RowSink sink(pass_, group_, kernels_, dest, scratch);
    write_rows(source, band, scratch, sink);
    sink.flush();
  }

 protected:
  virtual void write_rows(const ImageView& source, Band band, Scratch& scratch, RowSink& sink) const = 0;

  /// From the rows of the band's `n`th output to those of a later one.
  [[nodiscard]] Ahead ahead(Band band, int n, const RowReader& reader, const RowSink& sink) const {
    const int later = band.row(std::min(n + 2, band.count - 1));
    return {(rows_.first[later] - rows_.first[band.row(n)]) * reader.pitch(), sink.ahead(band.direction)};
  }

  const Pass& pass_;
  OutputGroup group_;
  int plane_;
  const Taps& rows_;
  const Kernels& kernels_;
};

/// One tap each way: the point filter, an unscaled picture, or linear at an odd whole ratio.
class PickingJob : public DirectJob {
 public:
  PickingJob(const Blit& blit, const Pass& pass, const OutputGroup& group, const Inputs& inputs, const Kernels& kernels)
      : DirectJob(pass, group, *inputs.front(), kernels), program_(make_gather(row_taps(blit, inputs), kernels.shape)) {
    const auto has_gap = [](int byte, int next) { return next != byte + 1; };
    contiguous_ = std::ranges::adjacent_find(program_.index, has_gap) == program_.index.end();
  }

 private:
  void write_rows(const ImageView& source, Band band, Scratch& scratch, RowSink& sink) const override {
    const RowReader reader(source, plane_, scratch);
    for (int n = 0; n < band.count; ++n) {
      const int j = band.row(n);
      const std::uint8_t* row = reader.row(rows_.first[j], 0);
      if (contiguous_) {
        std::memcpy(sink.row(j), row + program_.index.front(), program_.index.size());
      } else {
        kernels_.gather(program_, row, sink.row(j), ahead(band, n, reader, sink));
      }
    }
  }

  GatherProgram program_;
  bool contiguous_;
};

/// The linear filter at 8 bits: both passes at once, with no row in between.
class BilinearJob : public DirectJob {
 public:
  BilinearJob(const Blit& blit, const Pass& pass, const OutputGroup& group, const Inputs& inputs,
              const Kernels& kernels)
      : DirectJob(pass, group, *inputs.front(), kernels),
        program_(make_bilinear(row_taps(blit, inputs), kernels.shape)) {}

 private:
  void write_rows(const ImageView& source, Band band, Scratch& scratch, RowSink& sink) const override {
    constexpr int kWhole = 32768;
    const RowReader reader(source, plane_, scratch);
    for (int n = 0; n < band.count; ++n) {
      const int j = band.row(n);
      const int weight = rows_.fixed_of(j)[0] * (kWhole >> kWeightBits);
      // A whole weight does not fit 16 bits: take the one row twice.
      const std::uint8_t* upper = reader.row(rows_.first[j] + (weight == 0 ? 1 : 0), 0);
      const std::uint8_t* lower = reader.row(rows_.first[j] + (weight == kWhole ? 0 : 1), 1);
      kernels_.bilinear(program_, upper, lower, weight % kWhole == 0 ? kWhole / 2 : weight, sink.row(j),
                        ahead(band, n, reader, sink));
    }
  }

  BilinearProgram program_;
};

class FilteringJob : public DirectJob {
 public:
  FilteringJob(const Blit& blit, const Pass& pass, const OutputGroup& group, const Inputs& inputs,
               const Kernels& kernels)
      : DirectJob(pass, group, *inputs.front(), kernels),
        resampling_(blit, inputs, kernels.shape),
        rounding_(rounding_to(group.channel(), kValueBits + kWeightBits - group.channel().bits, 0)) {}

 private:
  void write_rows(const ImageView& source, Band band, Scratch& scratch, RowSink& sink) const override {
    FilteredRows filtered(resampling_, kernels_, source, scratch);
    const int count = resampling_.horizontal.taps.outputs();
    for (int n = 0; n < band.count; ++n) {
      const int j = band.row(n);
      const RowSum sum = filtered.sum_for(j);
      if (rounding_.sample_bytes == 1 && sum.count <= kMaxBlendRows) {
        kernels_.blend(sum, count, sink.row(j), {.dest = sink.ahead(band.direction)});
      } else {
        kernels_.combine(sum, rounding_, count, sink.row(j), {.dest = sink.ahead(band.direction)});
      }
    }
  }

  Resampling resampling_;
  Rounding rounding_;
};

}  // namespace

std::unique_ptr<Job> make_direct_job(const Blit& blit, const Pass& pass, const OutputGroup& group,
                                     const Kernels& kernels) {
  Inputs inputs;
  for (const PassOutput& output : group.outputs) {
    if (output.copy_of < 0) return nullptr;
    inputs.push_back(&pass.inputs[output.copy_of]);
    if (inputs.back()->channel.plane != inputs[0]->channel.plane || inputs.back()->columns != inputs[0]->columns) {
      return nullptr;
    }
  }
  const int taps = std::max(inputs[0]->columns->count, inputs[0]->rows->count);
  if (taps == 1) return std::make_unique<PickingJob>(blit, pass, group, inputs, kernels);
  if (blit.filter == Filter::linear && group.channel().bytes == 1) {
    return std::make_unique<BilinearJob>(blit, pass, group, inputs, kernels);
  }
  return std::make_unique<FilteringJob>(blit, pass, group, inputs, kernels);
}

}  // namespace stretchd::gpu::cpu

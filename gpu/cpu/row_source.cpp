#include "gpu/cpu/row_source.hpp"

#include <algorithm>
#include <cstring>

namespace stretchd::gpu::cpu {

RowTaps row_taps(const Blit& blit, std::span<const PassInput* const> inputs) {
  const Channel& channel = inputs.front()->channel;
  const Taps& columns = *inputs.front()->columns;
  const PlaneExtent extent = plane_extent(blit.source.format, blit.source.size, channel.plane);
  RowTaps taps{columns.count, channel.step, channel.bytes, channel.shift, static_cast<int>(extent.row_bytes)};
  for (int i = 0; i < columns.outputs(); ++i) {
    for (const PassInput* input : inputs) {
      taps.start.push_back(input->channel.offset + columns.first[i] * channel.step);
      taps.weights.insert(taps.weights.end(), columns.fixed_of(i).begin(), columns.fixed_of(i).end());
    }
  }
  return taps;
}

RowReader::RowReader(const ImageView& source, int plane, Scratch& scratch)
    : plane_(source.planes[plane]),
      row_bytes_(plane_extent(source.format, source.size, plane).row_bytes),
      copies_(scratch.take<std::uint8_t>(kRowsAtOnce * kMaxWindowBytes)) {}

const std::uint8_t* RowReader::row(int y, int slot) const {
  if (row_bytes_ >= kMaxWindowBytes) return plane_.row(y);
  return static_cast<std::uint8_t*>(std::memcpy(copies_ + slot * kMaxWindowBytes, plane_.row(y), row_bytes_));
}

Resampling::Resampling(const Blit& blit, std::span<const PassInput* const> inputs, VectorShape shape)
    : plane(inputs.front()->channel.plane),
      horizontal(make_filter(row_taps(blit, inputs), shape)),
      vertical(*inputs.front()->rows) {
  std::vector<int> firsts = vertical.first;
  std::ranges::sort(firsts);
  for (const int first : firsts) {
    for (int y = needed.empty() ? first : std::max(first, needed.back() + 1); y < first + vertical.count; ++y) {
      needed.push_back(y);
    }
  }
  for (const int first : vertical.first) {
    place.push_back(static_cast<int>(std::ranges::lower_bound(needed, first) - needed.begin()));
  }
}

FilteredRows::FilteredRows(const Resampling& resampling, const Kernels& kernels, const ImageView& source,
                           Scratch& scratch)
    : resampling_(resampling),
      kernels_(kernels),
      reader_(source, resampling.plane, scratch),
      depth_(resampling.vertical.count + kRowsAtOnce - 1),
      ring_(scratch.take<std::int16_t*>(2 * depth_)) {
  // An odd number of cache lines, so that the rows do not all compete for the same cache sets.
  const std::size_t pitch = round_up(resampling.horizontal.taps.outputs(), kRowGranule) + kCacheLine / 2;
  auto* values = scratch.take<std::int16_t>(pitch * depth_);
  for (int k = 0; k < 2 * depth_; ++k) ring_[k] = values + k % depth_ * pitch;
}

RowSum FilteredRows::sum_for(int j) {
  const Taps& taps = resampling_.vertical;
  const int first = resampling_.place[j];
  const int last_needed = static_cast<int>(resampling_.needed.size()) - 1;
  for (next_ = std::max(next_, first); next_ < first + taps.count; next_ += kRowsAtOnce) {
    SourceRows source;
    ValueRows values;
    for (int r = 0; r < kRowsAtOnce; ++r) {
      source[r] = reader_.row(resampling_.needed[std::min(next_ + r, last_needed)], r);
      values[r] = ring_[next_ % depth_ + r];
    }
    const int rows_ahead = resampling_.needed[std::min(next_ + kRowsAtOnce, last_needed)] - resampling_.needed[next_];
    kernels_.filter(resampling_.horizontal, source, values, {rows_ahead * reader_.pitch()});
  }
  return {ring_ + first % depth_, taps.fixed_of(j).data(), taps.count};
}

Rounding rounding_to(const Channel& channel, int shift, std::int32_t bias) {
  Rounding rounding{{}, shift, 0, static_cast<std::int16_t>(channel.unit()), channel.shift, channel.bytes};
  rounding.bias.fill(bias + (1 << (shift - 1)));
  return rounding;
}

}  // namespace stretchd::gpu::cpu

#include "gpu/cpu/row_program.hpp"

#include <algorithm>
#include <climits>
#include <span>

#include "gpu/core/taps.hpp"

namespace stretchd::gpu::cpu {
namespace {

constexpr int kMaxLaneBytes = 64;

/// One step of one lane.
struct LaneStep {
  explicit LaneStep(int window_offset) : offset(window_offset) { shuffle.fill(kNoByte); }

  int offset;
  std::array<std::uint8_t, kMaxLaneBytes> shuffle{};
  std::array<std::int16_t, kMaxLaneBytes / 2> weights{};
};
using Lane = std::vector<LaneStep>;

/// A window that holds byte `lowest` and as much after it as it can without leaving the row.
int window_at(int lowest, int row_bytes, int reach) { return std::max(std::min(lowest, row_bytes - reach), 0); }

Lane gather_lane(std::span<const int> index, int row_bytes, VectorShape shape) {
  Lane lane;
  for (int covered = 0;;) {
    int lowest = INT_MAX;
    for (const int byte : index) lowest = byte >= covered ? std::min(lowest, byte) : lowest;
    if (lowest == INT_MAX) return lane;
    LaneStep& step = lane.emplace_back(window_at(lowest, row_bytes, shape.window_bytes));
    covered = step.offset + shape.window_bytes;
    for (std::size_t k = 0; k < index.size(); ++k) {
      if (index[k] >= lowest && index[k] < covered) step.shuffle[k] = static_cast<std::uint8_t>(index[k] - step.offset);
    }
  }
}

/// Slides a window along the row; at each step every output takes its next two taps that the window holds. Any ratio
/// works, and those whose taps fit one window waste nothing.
Lane filter_lane(const RowTaps& taps, int first_output, VectorShape shape, int reach) {
  const int outputs = std::clamp(taps.outputs() - first_output, 0, shape.window_bytes / 4);
  std::array<int, kMaxLaneBytes / 4> next{};
  const auto weight = [&](int k) { return taps.weights[(first_output + k) * taps.count + next[k]]; };
  const auto next_byte = [&](int k) {
    while (next[k] < taps.count && weight(k) == 0) ++next[k];
    return next[k] < taps.count ? taps.start[first_output + k] + next[k] * taps.step : INT_MAX;
  };
  int end = 0;
  for (int k = 0; k < outputs; ++k) {
    for (int t = 0; t < taps.count; ++t) {
      if (taps.weights[(first_output + k) * taps.count + t] == 0) continue;
      end = std::max(end, taps.start[first_output + k] + t * taps.step + taps.sample_bytes);
    }
  }

  Lane lane;
  for (;;) {
    int lowest = INT_MAX;
    for (int k = 0; k < outputs; ++k) lowest = std::min(lowest, next_byte(k));
    if (lowest == INT_MAX) return lane;
    const bool stay = !lane.empty() && lane.back().offset + reach >= end;
    LaneStep& step = lane.emplace_back(stay ? lane.back().offset : window_at(lowest, taps.row_bytes, reach));
    for (int slot = 0; slot < 2 * outputs; ++slot) {
      const int k = slot / 2;
      const int at = next_byte(k) - step.offset;
      if (at > reach - taps.sample_bytes) continue;
      for (int b = 0; b < taps.sample_bytes; ++b) step.shuffle[2 * slot + b] = static_cast<std::uint8_t>(at + b);
      step.weights[slot] = weight(k);
      ++next[k];
    }
  }
}

/// Lays lanes out as vectors, giving all the same number of steps; those added take nothing.
WindowTable tabulate(std::vector<Lane>& lanes, VectorShape shape, AlignedArray<std::int16_t>* weights) {
  WindowTable table;
  for (const Lane& lane : lanes) table.steps = std::max(table.steps, static_cast<int>(lane.size()));
  table.offsets.resize(lanes.size() * table.steps);
  table.shuffles = AlignedArray<std::uint8_t>(table.offsets.size() * shape.window_bytes);
  if (weights != nullptr) *weights = AlignedArray<std::int16_t>(table.shuffles.size() / 2);
  for (std::size_t l = 0; l < lanes.size(); ++l) {
    lanes[l].resize(table.steps, LaneStep(lanes[l].empty() ? 0 : lanes[l].back().offset));
    for (int s = 0; s < table.steps; ++s) {
      const LaneStep& step = lanes[l][s];
      const std::size_t slot = (l / shape.lanes * table.steps + s) * shape.lanes + l % shape.lanes;
      table.offsets[slot] = step.offset;
      std::copy_n(step.shuffle.begin(), shape.window_bytes, &table.shuffles[slot * shape.window_bytes]);
      if (weights == nullptr) continue;
      std::copy_n(step.weights.begin(), shape.window_bytes / 2, &(*weights)[slot * shape.window_bytes / 2]);
    }
  }
  return table;
}

GatherProgram gather_bytes(std::vector<int> index, int row_bytes, VectorShape shape) {
  GatherProgram program{std::move(index)};
  if (shape.lanes == 0) return program;
  std::vector<Lane> lanes;
  const std::size_t size = program.index.size();
  for (std::size_t k = 0; k < round_up(size, 2 * kRowGranule); k += shape.window_bytes) {
    const auto rest = std::span(program.index).subspan(std::min(k, size));
    lanes.push_back(gather_lane(rest.first(std::min<std::size_t>(rest.size(), shape.window_bytes)), row_bytes, shape));
  }
  program.table = tabulate(lanes, shape, nullptr);
  program.masks.resize(program.table.shuffles.size() / shape.bytes());
  for (std::size_t k = 0; k < program.table.shuffles.size(); ++k) {
    if (program.table.shuffles[k] != kNoByte) program.masks[k / shape.bytes()] |= 1ULL << k % shape.bytes();
  }
  return program;
}

}  // namespace

GatherProgram make_gather(const RowTaps& taps, VectorShape shape) {
  std::vector<int> index;
  for (const int start : taps.start) {
    for (int b = 0; b < taps.sample_bytes; ++b) index.push_back(start + b);
  }
  return gather_bytes(std::move(index), taps.row_bytes, shape);
}

BilinearProgram make_bilinear(const RowTaps& taps, VectorShape shape) {
  constexpr int kDrop = kWeightBits - 8;
  BilinearProgram program{.outputs = taps.outputs()};
  program.weights = AlignedArray<std::uint8_t>(2 * round_up(taps.outputs(), kRowGranule));
  std::vector<int> index;
  for (int k = 0; k < taps.outputs(); ++k) {
    int left = (taps.weights[k * taps.count] + (1 << (kDrop - 1))) >> kDrop;
    // A weight of 256 does not fit a byte: take the one sample twice.
    index.push_back(taps.start[k] + (left == 0 ? taps.step : 0));
    index.push_back(taps.start[k] + (left == 256 ? 0 : taps.step));
    if (left % 256 == 0) left = 128;
    program.weights[2 * k] = static_cast<std::uint8_t>(left);
    program.weights[2 * k + 1] = static_cast<std::uint8_t>(256 - left);
  }
  program.gather = gather_bytes(std::move(index), taps.row_bytes, shape);
  return program;
}

FilterProgram make_filter(RowTaps taps, VectorShape shape) {
  FilterProgram program{std::move(taps)};
  if (shape.lanes == 0) return program;
  std::vector<Lane> lanes;
  const auto padded = static_cast<int>(round_up(program.taps.outputs(), kRowGranule));
  const auto lay_out = [&](int reach) {
    lanes.clear();
    for (int k = 0; k < padded; k += shape.window_bytes / 4)
      lanes.push_back(filter_lane(program.taps, k, shape, reach));
    program.one_window = std::ranges::all_of(
        lanes, [](const Lane& lane) { return lane.empty() || lane.front().offset == lane.back().offset; });
  };
  lay_out(shape.window_bytes);
  program.paired = shape.pairs_windows && !program.one_window;
  if (program.paired) lay_out(2 * shape.window_bytes);
  program.table = tabulate(lanes, shape, &program.weights);
  return program;
}

}  // namespace stretchd::gpu::cpu

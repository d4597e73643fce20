#include "gpu/core/taps.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace stretchd::gpu {
namespace {

int lobes(Filter filter) {
  if (filter == Filter::gaussian) return static_cast<int>(3 * kGaussianSigma);
  if (filter == Filter::lanczos) return 3;
  return filter == Filter::bicubic ? 2 : 1;
}

double bell(double x) { return std::exp(-x * x / (2 * kGaussianSigma * kGaussianSigma)); }

double response(Filter filter, double distance) {
  const double x = std::fabs(distance);
  // Lowered to end at zero: a step there would show as a ghost of every edge.
  if (filter == Filter::gaussian) return std::max(bell(x) - bell(lobes(filter)), 0.0);
  if (x < 1e-9) return 1;
  if (x >= lobes(filter) || std::fabs(x - std::round(x)) < 1e-9) return 0;
  if (filter == Filter::linear) return 1 - x;
  if (filter == Filter::bicubic) return x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2;
  const double angle = std::numbers::pi * x;
  return 3 * std::sin(angle) * std::sin(angle / 3) / (angle * angle);
}

std::int64_t floor_divide(std::int64_t a, std::int64_t b) { return a / b - (a % b < 0 ? 1 : 0); }

/// Where destination sample `index` falls, counted in source samples: sample k lies at k. Exact, so that point
/// sampling does not depend on rounding.
Ratio position(const Axis& axis, int index) {
  const std::int64_t source_length = axis.source.end - axis.source.begin;
  const std::int64_t dest_length = axis.dest.end - axis.dest.begin;
  std::int64_t half_pixels = 2 * (index * axis.dest.cell - axis.dest.begin) + axis.dest.centre;
  if (axis.mirrored) half_pixels = 2 * dest_length - half_pixels;
  return {(2 * axis.source.begin - axis.source.centre) * dest_length + half_pixels * source_length,
          2 * dest_length * axis.source.cell};
}

struct Window {
  int first = 0;
  std::vector<double> weights;
};

/// A tie goes to the later sample, as floor() has it, unless samples lie early in their cells: then to the one whose
/// cell holds the point.
Window nearest(const Axis& axis, Ratio at, int lowest, int highest) {
  const int tie_to_earlier = axis.source.centre < axis.source.cell ? 1 : 0;
  const std::int64_t index = floor_divide(2 * at.num + at.den - tie_to_earlier, 2 * at.den);
  return {static_cast<int>(std::clamp<std::int64_t>(index, lowest, highest)), {1.0}};
}

Window filtered(Filter filter, double centre, double width, int lowest, int highest) {
  int from = static_cast<int>(std::ceil(centre - lobes(filter) * width));
  int to = static_cast<int>(std::floor(centre + lobes(filter) * width));
  if (filter == Filter::gaussian) {  // Repeated, the last sample would outweigh all others and so stay unblurred.
    from = std::clamp(from, lowest, highest);
    to = std::clamp(to, lowest, highest);
  }
  Window window{std::clamp(from, lowest, highest), {}};
  std::vector<double>& weights = window.weights;
  weights.resize(std::clamp(to, lowest, highest) - window.first + 1);
  for (int k = from; k <= to; ++k) {
    weights[std::clamp(k, lowest, highest) - window.first] += response(filter, (k - centre) / width);
  }

  while (weights.back() == 0) weights.pop_back();
  const auto lead = std::ranges::find_if(weights, [](double weight) { return weight != 0; });
  window.first += static_cast<int>(lead - weights.begin());
  weights.erase(weights.begin(), lead);
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return window;
}

/// Gives back the leading zeros that made a window start after its successor's.
void keep_in_order(std::vector<Window>& windows, bool mirrored) {
  if (mirrored) std::ranges::reverse(windows);
  for (std::size_t i = windows.size() - 1; i > 0; --i) {
    Window& window = windows[i - 1];
    const int lead = std::max(window.first - windows[i].first, 0);
    window.weights.insert(window.weights.begin(), lead, 0.0);
    window.first -= lead;
  }
  if (mirrored) std::ranges::reverse(windows);
}

void append(Taps& taps, const Window& window, int highest) {
  const int first = std::min(window.first, highest + 1 - taps.count);
  taps.first.push_back(first);
  // Rounding the running sum, not each weight, keeps the total exact and the errors from adding up.
  double sum = 0;
  long rounded_sum = 0;
  for (int k = first - window.first; k < first - window.first + taps.count; ++k) {
    const double weight = k >= 0 && k < std::ssize(window.weights) ? window.weights[k] : 0;
    sum += weight;
    const long next = std::lround(sum * (1 << kWeightBits));
    taps.weights.push_back(static_cast<float>(weight));
    taps.fixed_weights.push_back(static_cast<std::int16_t>(next - rounded_sum));
    rounded_sum = next;
  }
}

}  // namespace

Taps make_taps(const Axis& axis, Filter filter) {
  const AxisSpan& source = axis.source;
  const AxisSpan& dest = axis.dest;
  const int lowest = axis.readable_begin / source.cell;
  const int highest = (axis.readable_end - 1) / source.cell;
  const double shrink =
      static_cast<double>(source.end - source.begin) * dest.cell / (dest.end - dest.begin) / source.cell;
  const double width = filter == Filter::linear ? 1 : std::max(shrink, 1.0);

  Taps taps;
  std::vector<Window> windows;
  const int end = std::min(dest.end, axis.clip_end);
  for (int index = std::max(dest.begin, axis.clip_begin) / dest.cell; index * dest.cell < end; ++index) {
    const Ratio at = position(axis, index);
    const double centre = static_cast<double>(at.num) / static_cast<double>(at.den);
    windows.push_back(filter == Filter::point ? nearest(axis, at, lowest, highest)
                                              : filtered(filter, centre, width, lowest, highest));
  }
  keep_in_order(windows, axis.mirrored);
  for (const Window& window : windows) taps.count = std::max(taps.count, static_cast<int>(window.weights.size()));
  for (const Window& window : windows) append(taps, window, highest);
  return taps;
}

}  // namespace stretchd::gpu

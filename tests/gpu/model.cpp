#include "tests/gpu/model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace stretchd::gpu::test {
namespace {

using Triple = std::array<double, 3>;
using Weights = std::vector<std::pair<int, double>>;

double sinc(double x) { return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x); }

/// Mitchell and Netravali's family, at Catmull-Rom's B = 0 and C = 0.5.
double cubic(double x) {
  constexpr double kC = 0.5;
  if (x < 1) return ((12 - 6 * kC) * x * x * x + (6 * kC - 18) * x * x + 6) / 6;
  return x < 2 ? (-6 * kC * x * x * x + 30 * kC * x * x - 48 * kC * x + 24 * kC) / 6 : 0;
}

double kernel(Filter filter, double x) {
  if (filter == Filter::linear) return std::max(1 - x, 0.0);
  if (filter == Filter::lanczos) return x < 3 ? sinc(x) * sinc(x / 3) : 0;
  if (filter == Filter::gaussian) return x < 6 ? std::exp(-x * x / 8) - std::exp(-4.5) : 0;
  return cubic(x);
}

/// `at` is in samples, sample k lying at k; `step` is the distance between outputs.
Weights weights_at(Filter filter, double at, double step, int lowest, int highest) {
  if (filter == Filter::point) {
    const bool tie = std::fabs(at - std::floor(at) - 0.5) < 1e-9;
    return {{std::clamp(static_cast<int>(std::lround(at)), lowest, highest), tie ? NAN : 1.0}};
  }
  const double width = filter == Filter::linear ? 1 : std::max(step, 1.0);
  Weights weights;
  double sum = 0;
  const double reach = (filter == Filter::gaussian ? 6 : 3) * width;
  for (int k = static_cast<int>(at - reach) - 1; k <= at + reach; ++k) {
    if (filter == Filter::gaussian && (k < lowest || k > highest)) continue;
    weights.emplace_back(std::clamp(k, lowest, highest), kernel(filter, std::fabs(k - at) / width));
    sum += weights.back().second;
  }
  for (auto& entry : weights) entry.second /= sum;
  return weights;
}

/// One axis of one channel of a rectangle, in pixels. Sample k lies at k * cell + offset.
struct Line {
  int begin;
  int end;
  int cell;
  double offset;
  int margin = 0;  ///< How far past its ends a filter may read.
};

Line line(const Picture& picture, Rect rect, Size cell, bool vertical, int margin = 0) {
  // H.273's chroma sample location types 0 to 5, as fractions of the way from a cell's first pixel to its last.
  constexpr double kAcross[]{0, 0.5, 0, 0.5, 0, 0.5};
  constexpr double kDown[]{0.5, 0.5, 0, 0, 1, 1};
  const auto type = static_cast<int>(picture.color_space.siting);
  if (vertical) return {rect.top, rect.bottom, cell.height, 0.5 + kDown[type] * (cell.height - 1), margin};
  return {rect.left, rect.right, cell.width, 0.5 + kAcross[type] * (cell.width - 1), margin};
}

Weights weights_for(Filter filter, Line from, Line to, int index, bool backwards) {
  const double ratio = static_cast<double>(from.end - from.begin) / (to.end - to.begin);
  const double along = (index * to.cell + to.offset - to.begin) * ratio;
  const double pixel = backwards ? from.end - along : from.begin + along;
  return weights_at(filter, (pixel - from.offset) / from.cell, ratio * to.cell / from.cell,
                    (from.begin - from.margin) / from.cell, (from.end + from.margin - 1) / from.cell);
}

/// Which source axis the destination's x runs along, and whether the destination's x and y run backwards.
struct Turn {
  bool x_is_vertical;
  bool x_backwards;
  bool y_backwards;
};

Turn turn(Orientation orientation) {
  switch (orientation) {
    case Orientation::identity: return {false, false, false};
    case Orientation::flip_horizontal: return {false, true, false};
    case Orientation::flip_vertical: return {false, false, true};
    case Orientation::rotate_180: return {false, true, true};
    case Orientation::transpose: return {true, false, false};
    case Orientation::rotate_90: return {true, true, false};
    case Orientation::rotate_270: return {true, false, true};
    case Orientation::transverse: break;
  }
  return {true, true, true};
}

std::pair<double, double> red_and_blue(const Picture& picture) {
  constexpr std::pair<double, double> kByMatrix[]{
      {0.299, 0.114}, {0.2126, 0.0722}, {0.2627, 0.0593}, {0.212, 0.087}, {0.30, 0.11}};
  return kByMatrix[static_cast<int>(picture.color_space.matrix)];
}

Triple to_rgb(const Picture& picture, Triple c) {
  const double top = (1 << picture.bits) - 1;
  if (!picture.yuv) return {c[0] / top, c[1] / top, c[2] / top};
  const double unit = 1 << (picture.bits - 8);
  const bool full = picture.color_space.range == Range::full;
  const double y = full ? c[0] / top : (c[0] / unit - 16) / 219;
  const auto chroma = [&](double code) { return (code - 128 * unit) / (full ? top : 224 * unit); };
  const auto [kr, kb] = red_and_blue(picture);
  const double r = y + 2 * (1 - kr) * chroma(c[2]);
  const double b = y + 2 * (1 - kb) * chroma(c[1]);
  return {r, (y - kr * r - kb * b) / (1 - kr - kb), b};
}

Triple from_rgb(const Picture& picture, Triple rgb) {
  const double top = (1 << picture.bits) - 1;
  if (!picture.yuv) return {rgb[0] * top, rgb[1] * top, rgb[2] * top};
  const double unit = 1 << (picture.bits - 8);
  const bool full = picture.color_space.range == Range::full;
  const auto [kr, kb] = red_and_blue(picture);
  const double y = kr * rgb[0] + (1 - kr - kb) * rgb[1] + kb * rgb[2];
  const auto chroma = [&](double value) { return 128 * unit + value * (full ? top : 224 * unit); };
  return {full ? y * top : (16 + 219 * y) * unit, chroma((rgb[2] - y) / (2 - 2 * kb)),
          chroma((rgb[0] - y) / (2 - 2 * kr))};
}

/// Source channel `s` at every sample of `cells`, row by row.
std::vector<double> resample(const Picture& source, int s, Rect source_rect, const Picture& dest, Size cell,
                             Rect dest_rect, Rect cells, Filter filter, Turn turned, int margin) {
  const Picture::Channel& from = source.channels[s];
  const Size lengths = upright_size(from.size, turned.x_is_vertical ? Orientation::transpose : Orientation::identity);
  std::vector<double> across(cells.width() * lengths.height);
  for (int x = 0; x < cells.width(); ++x) {
    for (const auto& [k, weight] :
         weights_for(filter, line(source, source_rect, from.cell, turned.x_is_vertical, margin),
                     line(dest, dest_rect, cell, false), cells.left + x, turned.x_backwards)) {
      for (int m = 0; m < lengths.height; ++m) {
        across[m * cells.width() + x] += weight * (turned.x_is_vertical ? from.at(m, k) : from.at(k, m));
      }
    }
  }
  std::vector<double> values(cells.width() * cells.height());
  for (int y = 0; y < cells.height(); ++y) {
    for (const auto& [m, weight] :
         weights_for(filter, line(source, source_rect, from.cell, !turned.x_is_vertical, margin),
                     line(dest, dest_rect, cell, true), cells.top + y, turned.y_backwards)) {
      for (int x = 0; x < cells.width(); ++x) values[y * cells.width() + x] += weight * across[m * cells.width() + x];
    }
  }
  return values;
}

}  // namespace

Picture model_stretch(const Picture& source, Rect source_rect, Picture dest, Rect dest_rect, Filter filter,
                      Orientation orientation, int margin) {
  const double top = (1 << dest.bits) - 1;
  std::vector<std::vector<double>> values;
  for (int c = 0; c < std::ssize(dest.channels); ++c) {
    const Size cell = dest.channels[c].cell;
    const Rect cells{dest_rect.left / cell.width, dest_rect.top / cell.height, (dest_rect.right - 1) / cell.width + 1,
                     (dest_rect.bottom - 1) / cell.height + 1};
    if (c == 0 || cell != dest.channels[c - 1].cell) {
      values.clear();
      for (int s = 0; s < std::ssize(source.channels); ++s) {
        values.push_back(
            resample(source, s, source_rect, dest, cell, dest_rect, cells, filter, turn(orientation), margin));
      }
    }
    for (int i = 0; i < cells.width() * cells.height(); ++i) {
      double code = top;
      if (c < 3) code = from_rgb(dest, to_rgb(source, {values[0][i], values[1][i], values[2][i]}))[c];
      if (c == 3 && values.size() == 4) code = values[3][i] * top / ((1 << source.bits) - 1);
      dest.channels[c].at(cells.left + i % cells.width(), cells.top + i / cells.width()) = std::clamp(code, 0.0, top);
    }
  }
  return dest;
}

double distance(const Picture& actual, const Picture& model) {
  double most = 0;
  for (std::size_t c = 0; c < model.channels.size(); ++c) {
    for (std::size_t i = 0; i < model.channels[c].codes.size(); ++i) {
      most = std::fmax(most, std::fabs(actual.channels[c].codes[i] - std::round(model.channels[c].codes[i])));
    }
  }
  return most;
}

}  // namespace stretchd::gpu::test

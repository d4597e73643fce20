#include "pipeline/analysis/bars/brightness_profile.hpp"

#include <algorithm>

namespace stretchd::pipeline::analysis::bars {
namespace {

/// A line that is this much brighter than its bar, on average, is picture.
constexpr float kFaintestPicture = 2.5;

// A codec smears an edge over the block that it crosses.
constexpr int kRingingLines = 16;
constexpr float kRingingLevel = 10;
constexpr float kRingingPeak = 80;
/// How many times brighter than its ringing an edge is.
constexpr float kEdgeOverRinging = 6;
/// Ringing swings about black. This many faint lines in a row are a dark scene.
constexpr int kSteadyLines = 4;
/// Scaling and deinterlacing blend this many lines with the bar.
constexpr int kBlendedLines = 2;

/// From one line to the next. A picture that merely fades into the dark has no such step.
constexpr float kMinEdgeStep = 4;
/// Less of the frame than one part in this many is a title or a lamp in the dark, not a picture between bars.
constexpr int kSmallestShare = 5;
/// Bars come in pairs, but for blanking and padding, which take less than one line in this many. A deeper one alone
/// may be the night sky, or the last stripe of a test card.
constexpr int kDeepestLoneBar = 25;

bool could_be_ringing(const Line& line) { return line.level <= kRingingLevel && line.peak <= kRingingPeak; }

using Depths = std::array<int, 4>;

gpu::Rect inside(gpu::Size size, const Depths& depths) {
  return {depths[0], depths[1], size.width - depths[2], size.height - depths[3]};
}

/// Onto even pixels, where chroma samples begin, so that what is kept need not be resampled.
gpu::Rect widened(gpu::Rect rect, gpu::Size size) {
  return {rect.left & ~1, rect.top & ~1, std::min(size.width, (rect.right + 1) & ~1),
          std::min(size.height, (rect.bottom + 1) & ~1)};
}

}  // namespace

/// The lines that run along one side of the frame, counted inwards.
class BrightnessProfile::Side {
 public:
  Side(const std::vector<Line>& lines, bool from_end, float floor)
      : lines_(lines), from_end_(from_end), threshold_(std::min<float>(floor + kFaintestPicture, kBrightestBar)) {}

  [[nodiscard]] int count() const { return static_cast<int>(lines_.size()); }
  [[nodiscard]] const Line& at(int depth) const { return lines_[from_end_ ? count() - 1 - depth : depth]; }
  [[nodiscard]] bool is_lit(int depth) const { return at(depth).marked || at(depth).level > threshold_; }

  /// How many lines hold nothing but black, and the ringing of an edge.
  [[nodiscard]] int black_depth() const {
    const int first = first_lit();
    if (first == 0) return 0;
    float ringing = 0;
    int steady = 0;
    for (int depth = first; depth < std::min(count(), first + kRingingLines + 1); ++depth) {
      const Line& line = at(depth);
      if (!could_be_ringing(line)) {
        const Line& beyond = at(std::min(depth + 1, count() - 1));
        return std::max(line.level, beyond.level) >= kEdgeOverRinging * ringing ? depth : first;
      }
      ringing = std::max(ringing, line.level);
      steady = line.level > threshold_ ? steady + 1 : 0;
      if (steady == kSteadyLines) break;
    }
    return first;
  }

  /// Whether a straight edge begins at `depth`, along at least half of `length`.
  [[nodiscard]] bool has_edge(int depth, int length) const {
    const int end = std::min(count(), depth + edge_lines());
    bool steps = false;
    bool runs_along = false;
    for (int i = std::max(depth, 1); i < end; ++i) {
      steps = steps || at(i).level - at(i - 1).level >= kMinEdgeStep;
      runs_along = runs_along || 2 * at(i).lit_samples >= length;
    }
    return steps && runs_along;
  }

  [[nodiscard]] bool has_picture_within(int bar) const {
    for (int depth = 0; depth < bar - kBlendedLines; ++depth) {
      if (is_lit(depth) && (depth < bar - kRingingLines || !could_be_ringing(at(depth)))) return true;
    }
    return false;
  }

  /// No line beyond this bears on a verdict, now or later.
  [[nodiscard]] int depth_of_interest() const { return first_lit() + kRingingLines + edge_lines(); }

 private:
  [[nodiscard]] int first_lit() const {
    int depth = 0;
    while (depth < count() && !is_lit(depth)) ++depth;
    return depth;
  }

  /// Tape softens an edge over a few.
  [[nodiscard]] int edge_lines() const { return kBlendedLines + 1 + count() / 256; }

  const std::vector<Line>& lines_;
  bool from_end_;
  float threshold_;
};

BrightnessProfile::BrightnessProfile(gpu::Size size)
    : size_(size), brightest_{std::vector<Line>(size.height), std::vector<Line>(size.width)} {}

void BrightnessProfile::add(const Lines& lines) {
  for (int y = 0; y < size_.height; ++y) brightest_.rows[y].merge(lines.rows[y]);
  for (int x = 0; x < size_.width; ++x) brightest_.columns[x].merge(lines.columns[x]);
  if (lines.spared.left > 0 || lines.spared.empty()) floor_ = std::min(floor_, lines.columns.front().level);
  if (lines.spared.top > 0 || lines.spared.empty()) floor_ = std::min(floor_, lines.rows.front().level);
  if (lines.spared.right < size_.width) floor_ = std::min(floor_, lines.columns.back().level);
  if (lines.spared.bottom < size_.height) floor_ = std::min(floor_, lines.rows.back().level);
}

gpu::Rect BrightnessProfile::interior() const {
  Depths depths{};
  std::ranges::transform(sides(), depths.begin(), [](const Side& side) { return side.depth_of_interest(); });
  const gpu::Rect rect = inside(size_, depths);
  return rect.empty() ? gpu::Rect{} : rect;
}

std::array<BrightnessProfile::Side, 4> BrightnessProfile::sides() const {
  return {Side(brightest_.columns, false, floor_), Side(brightest_.rows, false, floor_),
          Side(brightest_.columns, true, floor_), Side(brightest_.rows, true, floor_)};
}

bool BrightnessProfile::is_full() const {
  return std::ranges::all_of(sides(), [](const Side& side) { return side.black_depth() == 0; });
}

bool BrightnessProfile::spills_over(gpu::Rect kept) const {
  const std::array<Side, 4> all = sides();
  return all[0].has_picture_within(kept.left) || all[1].has_picture_within(kept.top) ||
         all[2].has_picture_within(size_.width - kept.right) || all[3].has_picture_within(size_.height - kept.bottom);
}

BarEstimate BrightnessProfile::verdict() const {
  const std::array<Side, 4> all = sides();
  const gpu::Rect whole = gpu::Rect::of(size_);
  Depths black{};
  for (std::size_t i = 0; i < all.size(); ++i) black[i] = all[i].black_depth();
  const gpu::Rect lit = inside(size_, black);
  if (lit.empty()) return {whole, BarEstimate::Doubt::all_black};
  if (std::int64_t{lit.width()} * lit.height() * kSmallestShare < std::int64_t{size_.width} * size_.height) {
    return {whole, BarEstimate::Doubt::small_picture};
  }

  // An edge must run along what is kept, so a side that is left uncut asks more of its neighbours.
  Depths bars = black;
  for (Depths earlier{}; bars != earlier;) {
    earlier = bars;
    const gpu::Rect kept = inside(size_, bars);
    const auto is_bar = [&](std::size_t i) {
      const bool paired = black[(i + 2) % all.size()] > 0 || black[i] * kDeepestLoneBar <= all[i].count();
      return paired && all[i].has_edge(black[i], i % 2 == 0 ? kept.height() : kept.width());
    };
    for (std::size_t i = 0; i < all.size(); ++i) {
      // Where the picture is dark up to one bar of a pair, the other gives the depth of both.
      const std::size_t opposite = (i + 2) % all.size();
      const bool mirrors = black[opposite] <= black[i] + 1 && is_bar(opposite);
      bars[i] = is_bar(i) ? black[i] : mirrors ? std::min(black[i], black[opposite]) : 0;
    }
  }

  BarEstimate verdict{widened(inside(size_, bars), size_)};
  for (std::size_t i = 0; i < all.size(); ++i) {
    const bool worth_a_word = black[i] > std::max(kBlendedLines, all[i].count() / 100);
    if (bars[i] == 0 && worth_a_word) verdict.doubt = BarEstimate::Doubt::no_edge;
  }
  return verdict;
}

}  // namespace stretchd::pipeline::analysis::bars

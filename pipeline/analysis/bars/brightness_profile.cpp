#include "pipeline/analysis/bars/brightness_profile.hpp"

#include <algorithm>

namespace stretchd::pipeline::analysis::bars {
namespace {

/// A line that is this much brighter than its bar, on average, is picture.
constexpr float kMinPictureLevel = 2.5;

// Compression spreads ringing from an edge across the block that contains it.
constexpr int kRingingLines = 16;
constexpr float kMaxRingingLevel = 10;
constexpr float kMaxRingingPeak = 80;
/// A real edge is at least this many times brighter than its ringing.
constexpr float kMinEdgeToRingingRatio = 6;
/// Ringing oscillates around black, so this many consecutive faint lines are a dark scene and not ringing.
constexpr int kDarkSceneLines = 4;
/// Scaling and deinterlacing blend this many lines with the bar.
constexpr int kBlendedLines = 2;

/// The smallest rise in level between adjacent lines that counts as an edge. A picture that only fades into darkness
/// has no such step.
constexpr float kMinEdgeStep = 4;
/// A lit area smaller than the frame divided by this is a title or a lamp in the dark, not a picture between bars.
constexpr int kMinPictureAreaDivisor = 5;
/// Bars come in pairs, except for blanking and padding, which are no deeper than the frame divided by this. A deeper
/// bar on one side only may be the night sky, or the last stripe of a test card.
constexpr int kMaxUnpairedBarDivisor = 25;

bool could_be_ringing(const Line& line) { return line.level <= kMaxRingingLevel && line.peak <= kMaxRingingPeak; }

/// A number of lines from the left, top, right and bottom of the frame.
using Depths = std::array<int, 4>;

gpu::Rect inside(gpu::Size size, const Depths& depths) {
  return {depths[0], depths[1], size.width - depths[2], size.height - depths[3]};
}

/// Expands `rect` to even coordinates, where chroma samples begin, so that the cropped picture needs no resampling.
gpu::Rect expand_to_even(gpu::Rect rect, gpu::Size size) {
  return {rect.left & ~1, rect.top & ~1, std::min(size.width, (rect.right + 1) & ~1),
          std::min(size.height, (rect.bottom + 1) & ~1)};
}

}  // namespace

/// The rows or columns parallel to one side of the frame. A line's depth is its distance from that side.
class BrightnessProfile::Side {
 public:
  Side(const std::vector<Line>& lines, bool from_end, float black_level)
      : lines_(lines), from_end_(from_end), threshold_(std::min<float>(black_level + kMinPictureLevel, kMaxBarLevel)) {}

  [[nodiscard]] int count() const { return static_cast<int>(lines_.size()); }
  [[nodiscard]] const Line& at(int depth) const { return lines_[from_end_ ? count() - 1 - depth : depth]; }
  [[nodiscard]] bool is_lit(int depth) const { return at(depth).has_detail || at(depth).level > threshold_; }

  /// How many lines from this side contain only black or the ringing of an edge.
  [[nodiscard]] int black_depth() const {
    const int first = first_lit();
    if (first == 0) return 0;
    float ringing = 0;
    int faint_lines = 0;
    for (int depth = first; depth < std::min(count(), first + kRingingLines + 1); ++depth) {
      const Line& line = at(depth);
      if (!could_be_ringing(line)) {
        const Line& beyond = at(std::min(depth + 1, count() - 1));
        return std::max(line.level, beyond.level) >= kMinEdgeToRingingRatio * ringing ? depth : first;
      }
      ringing = std::max(ringing, line.level);
      faint_lines = line.level > threshold_ ? faint_lines + 1 : 0;
      if (faint_lines == kDarkSceneLines) break;
    }
    return first;
  }

  /// Whether a straight edge begins at `depth`, along at least half of `length`.
  [[nodiscard]] bool has_edge(int depth, int length) const {
    const int end = std::min(count(), depth + edge_lines());
    bool has_step = false;
    bool is_long_enough = false;
    for (int i = std::max(depth, 1); i < end; ++i) {
      has_step = has_step || at(i).level - at(i - 1).level >= kMinEdgeStep;
      is_long_enough = is_long_enough || 2 * at(i).lit_samples >= length;
    }
    return has_step && is_long_enough;
  }

  [[nodiscard]] bool has_picture_within(int bar_depth) const {
    for (int depth = 0; depth < bar_depth - kBlendedLines; ++depth) {
      if (is_lit(depth) && (depth < bar_depth - kRingingLines || !could_be_ringing(at(depth)))) return true;
    }
    return false;
  }

  /// Lines deeper than this cannot affect the estimate, whatever later frames contain.
  [[nodiscard]] int depth_of_interest() const { return first_lit() + kRingingLines + edge_lines(); }

 private:
  [[nodiscard]] int first_lit() const {
    int depth = 0;
    while (depth < count() && !is_lit(depth)) ++depth;
    return depth;
  }

  /// How many lines an edge may be spread over. Analogue tape softens edges.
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
  if (lines.skipped.left > 0 || lines.skipped.empty()) {
    black_level_ = std::min(black_level_, lines.columns.front().level);
  }
  if (lines.skipped.top > 0 || lines.skipped.empty()) black_level_ = std::min(black_level_, lines.rows.front().level);
  if (lines.skipped.right < size_.width) black_level_ = std::min(black_level_, lines.columns.back().level);
  if (lines.skipped.bottom < size_.height) black_level_ = std::min(black_level_, lines.rows.back().level);
}

gpu::Rect BrightnessProfile::interior() const {
  Depths depths{};
  std::ranges::transform(sides(), depths.begin(), [](const Side& side) { return side.depth_of_interest(); });
  const gpu::Rect rect = inside(size_, depths);
  return rect.empty() ? gpu::Rect{} : rect;
}

std::array<BrightnessProfile::Side, 4> BrightnessProfile::sides() const {
  return {Side(brightest_.columns, false, black_level_), Side(brightest_.rows, false, black_level_),
          Side(brightest_.columns, true, black_level_), Side(brightest_.rows, true, black_level_)};
}

bool BrightnessProfile::fills_frame() const {
  return std::ranges::all_of(sides(), [](const Side& side) { return side.black_depth() == 0; });
}

bool BrightnessProfile::has_picture_outside(gpu::Rect crop) const {
  const std::array<Side, 4> all_sides = sides();
  return all_sides[0].has_picture_within(crop.left) || all_sides[1].has_picture_within(crop.top) ||
         all_sides[2].has_picture_within(size_.width - crop.right) ||
         all_sides[3].has_picture_within(size_.height - crop.bottom);
}

BarEstimate BrightnessProfile::estimate() const {
  const std::array<Side, 4> all_sides = sides();
  const gpu::Rect whole = gpu::Rect::of(size_);
  Depths black{};
  for (std::size_t i = 0; i < all_sides.size(); ++i) black[i] = all_sides[i].black_depth();
  const gpu::Rect lit = inside(size_, black);
  if (lit.empty()) return {whole, BarEstimate::Doubt::all_black};
  if (std::int64_t{lit.width()} * lit.height() * kMinPictureAreaDivisor < std::int64_t{size_.width} * size_.height) {
    return {whole, BarEstimate::Doubt::small_picture};
  }

  // An edge must run along half of the cropped picture. Leaving one side uncropped lengthens the edges required of its
  // neighbours, so repeat until nothing changes.
  Depths bars = black;
  for (Depths previous{}; bars != previous;) {
    previous = bars;
    const gpu::Rect crop = inside(size_, bars);
    const auto is_bar = [&](std::size_t i) {
      const bool paired =
          black[(i + 2) % all_sides.size()] > 0 || black[i] * kMaxUnpairedBarDivisor <= all_sides[i].count();
      return paired && all_sides[i].has_edge(black[i], i % 2 == 0 ? crop.height() : crop.width());
    };
    for (std::size_t i = 0; i < all_sides.size(); ++i) {
      // If the picture is dark next to one bar of a pair, the opposite bar gives the depth of both.
      const std::size_t opposite = (i + 2) % all_sides.size();
      const bool mirrors_opposite = black[opposite] <= black[i] + 1 && is_bar(opposite);
      bars[i] = is_bar(i) ? black[i] : mirrors_opposite ? std::min(black[i], black[opposite]) : 0;
    }
  }

  BarEstimate result{expand_to_even(inside(size_, bars), size_)};
  for (std::size_t i = 0; i < all_sides.size(); ++i) {
    const bool deserves_warning = black[i] > std::max(kBlendedLines, all_sides[i].count() / 100);
    if (bars[i] == 0 && deserves_warning) result.doubt = BarEstimate::Doubt::no_edge;
  }
  return result;
}

}  // namespace stretchd::pipeline::analysis::bars

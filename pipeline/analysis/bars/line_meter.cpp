#include "pipeline/analysis/bars/line_meter.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <span>

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::analysis::bars {
namespace {

using Sample = std::int16_t;
using Row = std::vector<Sample>;

/// Samples are averaged in runs of this length, which suppresses noise but keeps a faint patch visible.
constexpr int kRunLength = 16;
/// Noise is estimated from the differences of samples this far apart, because compression makes adjacent ones alike.
constexpr int kNoiseDistance = 4;
constexpr float kMaxNoise = 20;

/// How far a sample, a run or a whole line may differ from black: a fixed amount plus a multiple of the noise.
struct Tolerance {
  float base;
  float per_noise;
  [[nodiscard]] float at(float noise) const { return base + per_noise * noise; }
};
constexpr Tolerance kSampleTolerance{24, 5};
constexpr Tolerance kRunTolerance{8, 2.5};
constexpr Tolerance kMeanTolerance{0, 0.3};

/// One component of a frame, as distances from black.
struct Component {
  const AVFrame& frame;
  AVComponentDescriptor layout;
  gpu::Size grid;
  Sample black;
  bool two_sided;  ///< Values below `black` are not black either, as with chroma and alpha.
  float weight;

  [[nodiscard]] int width() const { return (frame.width + grid.width - 1) / grid.width; }
  [[nodiscard]] int height() const { return (frame.height + grid.height - 1) / grid.height; }

  template <class Stored>
  void read_as(const std::uint8_t* from, int step, std::span<Sample> to) const {
    const int shift = layout.shift + layout.depth - 8;
    const int zero = black;
    for (std::size_t x = 0; x < to.size(); ++x) {
      Stored value = 0;
      std::memcpy(&value, from + x * step, sizeof value);
      to[x] = static_cast<Sample>((sizeof value == 1 ? value : std::min(value >> shift, 255)) - zero);
    }
  }

  /// Fills `count` samples of `row`, from `first` on.
  void read(int y, int first, std::size_t count, Row& row) const {
    const std::uint8_t* from = frame.data[layout.plane] + std::ptrdiff_t{y} * frame.linesize[layout.plane];
    from += layout.offset + first * layout.step;
    const std::span<Sample> to = std::span(row).subspan(first, count);
    // A constant step lets the compiler vectorize the loop.
    if (layout.step == 1) return read_as<std::uint8_t>(from, 1, to);
    if (layout.depth == 8) return read_as<std::uint8_t>(from, layout.step, to);
    if (layout.step == 2) return read_as<std::uint16_t>(from, 2, to);
    read_as<std::uint16_t>(from, layout.step, to);
  }
};

Component component_of(const AVFrame& frame, int index, gpu::Range range) {
  constexpr int kAlpha = 3;
  // Chroma counts for less, because codecs preserve it less well than luma, and analogue tape tints black.
  constexpr float kChromaWeight = 0.5;
  const PixelTraits traits = traits_of(format_of(frame));
  const AVComponentDescriptor& layout = av_pix_fmt_desc_get(format_of(frame))->comp[index];
  if (index == kAlpha) return {frame, layout, {1, 1}, 255, true, 1};
  if (index > 0 && !traits.rgb) return {frame, layout, traits.grid, 128, true, kChromaWeight};
  return {frame, layout, {1, 1}, static_cast<Sample>(range == gpu::Range::full ? 0 : 16), false, 1};
}

Sample magnitude(int value) { return std::max(static_cast<Sample>(value), static_cast<Sample>(-value)); }

struct Sums {
  int total = 0;
  int differences = 0;
  int lit = 0;
  int peak = 0;
  int max_run = 0;
  int min_run = 0;

  void add_run(int run) {
    total += run;
    max_run = std::max(max_run, run);
    min_run = std::min(min_run, run);
  }

  /// For a line of `count` samples, each of which stands for `span` pixels.
  [[nodiscard]] Line line(const Component& component, int count, int span) const {
    const float noise = std::min(kMaxNoise, static_cast<float>(differences) / count);
    const float mean = static_cast<float>(component.two_sided ? std::abs(total) : total) / count;
    const float run = static_cast<float>(std::max(max_run, component.two_sided ? -min_run : 0)) / kRunLength;
    const float weight = component.weight;
    return {.level = weight * std::max(0.0F, mean - kMeanTolerance.at(noise)),
            .peak = weight * peak,
            .lit_samples = lit * span,
            .has_detail =
                weight * peak > kSampleTolerance.at(weight * noise) || weight * run > kRunTolerance.at(weight * noise)};
  }
};

/// The level above which a sample counts as lit. Chroma and alpha never do, since only luma or RGB locates an edge to
/// the pixel.
Sample lit_threshold(const Component& component) { return component.two_sided ? 255 : kMaxBarLevel; }

Sums sum_row(const Row& row, Sample threshold) {
  const int count = static_cast<int>(row.size());
  Sums sums;
  Sample peak = 0;
  std::uint16_t lit = 0;
  for (const Sample sample : row) {
    peak = std::max(peak, magnitude(sample));
    lit += sample > threshold ? 1 : 0;
  }
  int differences = 0;
  for (int x = kNoiseDistance; x < count; ++x) differences += magnitude(row[x] - row[x - kNoiseDistance]);
  const Sample* run = row.data();
  for (int x = kRunLength; x <= count; x += kRunLength, run += kRunLength) {
    Sample sum = 0;
#pragma GCC unroll 1  // If it is not unrolled, the loop compiles to two vector operations.
    for (int i = 0; i < kRunLength; ++i) sum = static_cast<Sample>(sum + run[i]);
    sums.add_run(sum);
  }
  sums.add_run(std::accumulate(run, row.data() + count, 0));
  sums.peak = peak;
  sums.lit = lit;
  sums.differences = differences;
  return sums;
}

/// Sums the columns [first, last), one row at a time.
class ColumnSums {
 public:
  ColumnSums(int first, int last) : first_(first), sums_(std::max(0, last - first)) {
    for (Row* part : {&run_, &differences_, &lit_, &peak_}) part->resize(sums_.size());
  }

  [[nodiscard]] int first() const { return first_; }
  [[nodiscard]] const std::vector<Sums>& sums() const { return sums_; }

  void add(const Row& row, const Row& earlier_row, Sample threshold) {
    const Sample* current = row.data() + first_;
    const Sample* before = earlier_row.data() + first_;
    const std::size_t count = sums_.size();
    for (std::size_t x = 0; x < count; ++x) run_[x] = static_cast<Sample>(run_[x] + current[x]);
    for (std::size_t x = 0; x < count; ++x) peak_[x] = std::max(peak_[x], magnitude(current[x]));
    for (std::size_t x = 0; x < count; ++x) lit_[x] = static_cast<Sample>(lit_[x] + (current[x] > threshold ? 1 : 0));
    for (std::size_t x = 0; x < count; ++x) {
      differences_[x] = static_cast<Sample>(differences_[x] + magnitude(current[x] - before[x]));
    }
  }

  void end_run() {
    for (std::size_t x = 0; x < sums_.size(); ++x) {
      sums_[x].add_run(run_[x]);
      sums_[x].differences += differences_[x];
      sums_[x].lit = lit_[x];
      sums_[x].peak = peak_[x];
      run_[x] = differences_[x] = 0;
    }
  }

 private:
  int first_;
  std::vector<Sums> sums_;
  Row run_;
  Row differences_;
  Row lit_;
  Row peak_;
};

/// Merges `line` into the `span` lines that the component's line `index` covers.
void spread(const Line& line, int index, int span, std::vector<Line>& lines) {
  const int end = std::min((index + 1) * span, static_cast<int>(lines.size()));
  for (int i = index * span; i < end; ++i) lines[i].merge(line);
}

void measure_component(const Component& component, gpu::Rect skipped, Lines& lines) {
  const gpu::Size grid = component.grid;
  const int width = component.width();
  const int height = component.height();
  const int top = skipped.top / grid.height;
  const int bottom = (skipped.bottom + grid.height - 1) / grid.height;
  std::array strips{ColumnSums(0, skipped.left / grid.width),
                    ColumnSums((skipped.right + grid.width - 1) / grid.width, width)};
  const bool any_columns = !strips[0].sums().empty() || !strips[1].sums().empty();
  const Sample threshold = lit_threshold(component);

  std::vector<Row> recent_rows(kNoiseDistance + 1, Row(width));
  for (int y = 0; y < height; ++y) {
    const bool row_wanted = y < top || y >= bottom;
    if (!row_wanted && !any_columns) continue;
    Row& row = recent_rows[y % recent_rows.size()];
    if (row_wanted) {
      component.read(y, 0, width, row);
      spread(sum_row(row, threshold).line(component, width, grid.width), y, grid.height, lines.rows);
    }
    for (ColumnSums& strip : strips) {
      if (!row_wanted) component.read(y, strip.first(), strip.sums().size(), row);
      strip.add(row, y < kNoiseDistance ? row : recent_rows[(y - kNoiseDistance) % recent_rows.size()], threshold);
      if ((y + 1) % kRunLength == 0 || y + 1 == height) strip.end_run();
    }
  }
  for (const ColumnSums& strip : strips) {
    int x = strip.first();
    for (const Sums& sums : strip.sums()) {
      spread(sums.line(component, height, grid.height), x++, grid.width, lines.columns);
    }
  }
}

}  // namespace

void Line::merge(const Line& other) {
  level = std::max(level, other.level);
  peak = std::max(peak, other.peak);
  lit_samples = std::max(lit_samples, other.lit_samples);
  has_detail = has_detail || other.has_detail;
}

Lines LineMeter::measure(const VideoFrame& video, gpu::Rect skipped) {
  const gpu::ColorSpace& space = video.colors.space;
  const FramePtr frame = converter_.convert(*video.frame, space, nearest_stage_format(format_of(*video.frame)));
  Lines lines{std::vector<Line>(frame->height), std::vector<Line>(frame->width), skipped};
  for (int index = 0; index < av_pix_fmt_desc_get(format_of(*frame))->nb_components; ++index) {
    measure_component(component_of(*frame, index, space.range), skipped, lines);
  }
  return lines;
}

}  // namespace stretchd::pipeline::analysis::bars

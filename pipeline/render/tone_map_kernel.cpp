#include "pipeline/render/tone_map_kernel.hpp"

#include <algorithm>
#include <cmath>

// Plain loops over short runs of pixels, which the compiler turns into vector code for each instruction set.
namespace stretchd::pipeline::render {
namespace {

constexpr int kRun = 256;
constexpr float kSteps = ToneMapTables::kSteps;
constexpr float kBlackCode = 64;
constexpr float kNeutralCode = 512;

using Run = std::array<float, kRun>;
using RgbRun = std::array<Run, 3>;

[[gnu::always_inline]] inline float held(float value, float most) { return std::min(std::max(value, 0.0F), most); }

[[gnu::always_inline]] inline float at_root(const ToneMapTables::Curve& curve, float value) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround does not vectorise.
  return curve[static_cast<int>(std::sqrt(held(value, 1)) * kSteps + 0.5F)];
}

[[gnu::always_inline]] inline float dot(const std::array<float, 3>& row, float a, float b, float c) {
  return row[0] * a + row[1] * b + row[2] * c;
}

[[gnu::always_inline]] inline std::uint16_t* samples(const gpu::ImageView& image, int plane, int x, int y) {
  return reinterpret_cast<std::uint16_t*>(image.planes[plane].row(y)) + x;
}

/// From luma codes and centred chroma to the target's R'G'B' signals.
[[gnu::always_inline]] inline void convert(const ToneMapTables& t, const std::uint16_t* luma, const Run& cb,
                                           const Run& cr, int count, RgbRun& __restrict out) {
  auto& r = out[0];
  auto& g = out[1];
  auto& b = out[2];
  for (int i = 0; i < count; ++i) {
    const float y = t.to_rgb[0][0] * (luma[i] - t.black) + 0.5F;
    r[i] = t.to_light[static_cast<int>(held(y + t.to_rgb[0][2] * cr[i], kSteps))];
    g[i] = t.to_light[static_cast<int>(held(y + t.to_rgb[1][1] * cb[i] + t.to_rgb[1][2] * cr[i], kSteps))];
    b[i] = t.to_light[static_cast<int>(held(y + t.to_rgb[2][1] * cb[i], kSteps))];
  }
  if (t.scene_light) {
    for (int i = 0; i < count; ++i) {
      const float gain = at_root(t.display_gain, dot({0.2627F, 0.6780F, 0.0593F}, r[i], g[i], b[i]));
      r[i] *= gain;
      g[i] *= gain;
      b[i] *= gain;
    }
  }
  const float over_peak = 1 / t.peak;
  for (int i = 0; i < count; ++i) {
    const float red = dot(t.primaries[0], r[i], g[i], b[i]);
    const float green = dot(t.primaries[1], r[i], g[i], b[i]);
    const float blue = dot(t.primaries[2], r[i], g[i], b[i]);
    // One gain for all three channels keeps hue and saturation.
    const float gain = at_root(t.tone_gain, std::max(red, std::max(green, blue)) * over_peak);
    r[i] = red * gain;
    g[i] = green * gain;
    b[i] = blue * gain;
  }
  for (Run& channel : out) {
    for (int i = 0; i < count; ++i) channel[i] = at_root(t.to_signal, channel[i]);
  }
}

/// Up to kRun pixels from `x` on, in the rows that share chroma row `chroma_y`.
template <int kAcross>
[[gnu::always_inline]] inline void map_run(const ToneMapTables& t, const gpu::ImageView& from, const gpu::ImageView& to,
                                           int x, int chroma_y, int down) {
  const int count = std::min(kRun, from.size.width - x);
  const int chroma_count = (count + kAcross - 1) / kAcross;
  const int rows = std::min(down, from.size.height - chroma_y * down);
  std::array<Run, 2> chroma;
  std::array<Run, 2> sums{};
  RgbRun rgb;

  for (int plane = 1; plane < 3; ++plane) {
    const std::uint16_t* codes = samples(from, plane, x / kAcross, chroma_y);
    for (int i = 0; i < chroma_count; ++i) {
      for (int k = 0; k < kAcross; ++k) chroma[plane - 1][i * kAcross + k] = codes[i] - kNeutralCode;
    }
  }
  for (int y = chroma_y * down; y < chroma_y * down + rows; ++y) {
    convert(t, samples(from, 0, x, y), chroma[0], chroma[1], count, rgb);
    std::uint16_t* luma = samples(to, 0, x, y);
    for (int i = 0; i < count; ++i) {
      luma[i] = static_cast<int>(dot(t.to_yuv[0], rgb[0][i], rgb[1][i], rgb[2][i]) + (kBlackCode + 0.5F));
      sums[0][i] += dot(t.to_yuv[1], rgb[0][i], rgb[1][i], rgb[2][i]);
      sums[1][i] += dot(t.to_yuv[2], rgb[0][i], rgb[1][i], rgb[2][i]);
    }
  }
  const float share = 1.0F / (kAcross * rows);
  for (int plane = 1; plane < 3; ++plane) {
    Run& sum = sums[plane - 1];
    if (count % kAcross != 0) sum[count] = sum[count - 1];
    std::uint16_t* codes = samples(to, plane, x / kAcross, chroma_y);
    for (int i = 0; i < chroma_count; ++i) {
      float total = 0;
      for (int k = 0; k < kAcross; ++k) total += sum[i * kAcross + k];
      codes[i] = static_cast<int>(total * share + (kNeutralCode + 0.5F));
    }
  }
}

[[gnu::always_inline]] inline void map_all(const ToneMapTables& t, const gpu::ImageView& from, const gpu::ImageView& to,
                                           int band, int bands) {
  const gpu::Size grid = gpu::chroma_grid(from.format);
  const int chroma_rows = (from.size.height + grid.height - 1) / grid.height;
  for (int chroma_y = chroma_rows * band / bands; chroma_y < chroma_rows * (band + 1) / bands; ++chroma_y) {
    for (int x = 0; x < from.size.width; x += kRun) {
      if (grid.width == 2) {
        map_run<2>(t, from, to, x, chroma_y, grid.height);
      } else {
        map_run<1>(t, from, to, x, chroma_y, grid.height);
      }
    }
  }
}

#ifdef __x86_64__
[[gnu::target("avx2")]] void map_all_avx2(const ToneMapTables& t, const gpu::ImageView& from, const gpu::ImageView& to,
                                          int band, int bands) {
  map_all(t, from, to, band, bands);
}
#endif

}  // namespace

void tone_map_rows(const ToneMapTables& tables, const gpu::ImageView& from, const gpu::ImageView& to, int band,
                   int bands) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return map_all_avx2(tables, from, to, band, bands);
#endif
  map_all(tables, from, to, band, bands);
}

}  // namespace stretchd::pipeline::render

#include "pipeline/render/tone_map_kernel.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

// These are plain loops over short runs of pixels, which the compiler vectorises for each instruction set.
namespace stretchd::pipeline::render {
namespace {

constexpr int kRunPixels = 256;
constexpr float kSteps = ToneMapTables::kSteps;
constexpr float kBlackCode = 64;
constexpr float kNeutralCode = 512;

using Run = std::array<float, kRunPixels>;
using RgbRun = std::array<Run, 3>;

[[gnu::always_inline]] inline float clamp_to(float value, float max) { return std::min(std::max(value, 0.0F), max); }

[[gnu::always_inline]] inline float look_up_by_sqrt(const ToneMapTables::Curve& curve, float value) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround does not vectorise.
  return curve[static_cast<int>(std::sqrt(clamp_to(value, 1)) * kSteps + 0.5F)];
}

[[gnu::always_inline]] inline float dot(const std::array<float, 3>& row, float a, float b, float c) {
  return row[0] * a + row[1] * b + row[2] * c;
}

[[gnu::always_inline]] inline std::uint16_t* samples(const gpu::ImageView& image, int plane, int x, int y) {
  return reinterpret_cast<std::uint16_t*>(image.planes[plane].row(y)) + x;
}

/// Converts luma code values and zero-centred chroma to the target's R'G'B' signals.
[[gnu::always_inline]] inline void convert(const ToneMapTables& tables, const std::uint16_t* luma, const Run& cb,
                                           const Run& cr, int count, RgbRun& __restrict out) {
  auto& r = out[0];
  auto& g = out[1];
  auto& b = out[2];
  for (int i = 0; i < count; ++i) {
    const float y = tables.to_rgb[0][0] * (luma[i] - tables.black) + 0.5F;
    r[i] = tables.to_light[static_cast<int>(clamp_to(y + tables.to_rgb[0][2] * cr[i], kSteps))];
    g[i] = tables.to_light[static_cast<int>(
        clamp_to(y + tables.to_rgb[1][1] * cb[i] + tables.to_rgb[1][2] * cr[i], kSteps))];
    b[i] = tables.to_light[static_cast<int>(clamp_to(y + tables.to_rgb[2][1] * cb[i], kSteps))];
  }
  if (tables.scene_light) {
    for (int i = 0; i < count; ++i) {
      const float gain = look_up_by_sqrt(tables.display_gain, dot({0.2627F, 0.6780F, 0.0593F}, r[i], g[i], b[i]));
      r[i] *= gain;
      g[i] *= gain;
      b[i] *= gain;
    }
  }
  const float inverse_peak = 1 / tables.peak;
  for (int i = 0; i < count; ++i) {
    const float red = dot(tables.primaries[0], r[i], g[i], b[i]);
    const float green = dot(tables.primaries[1], r[i], g[i], b[i]);
    const float blue = dot(tables.primaries[2], r[i], g[i], b[i]);
    // One gain for all three channels keeps hue and saturation.
    const float gain = look_up_by_sqrt(tables.tone_gain, std::max(red, std::max(green, blue)) * inverse_peak);
    r[i] = red * gain;
    g[i] = green * gain;
    b[i] = blue * gain;
  }
  for (Run& channel : out) {
    for (int i = 0; i < count; ++i) channel[i] = look_up_by_sqrt(tables.to_signal, channel[i]);
  }
}

/// Maps up to kRunPixels pixels, starting at column `x`, in each luma row that shares the chroma row `chroma_y`.
template <int kSubsamplingX>
[[gnu::always_inline]] inline void map_run(const ToneMapTables& tables, const gpu::ImageView& from,
                                           const gpu::ImageView& to, int x, int chroma_y, int subsampling_y) {
  const int count = std::min(kRunPixels, from.size.width - x);
  const int chroma_count = (count + kSubsamplingX - 1) / kSubsamplingX;
  const int rows = std::min(subsampling_y, from.size.height - chroma_y * subsampling_y);
  std::array<Run, 2> chroma;
  std::array<Run, 2> sums{};
  RgbRun rgb;

  for (int plane = 1; plane < 3; ++plane) {
    const std::uint16_t* codes = samples(from, plane, x / kSubsamplingX, chroma_y);
    for (int i = 0; i < chroma_count; ++i) {
      for (int k = 0; k < kSubsamplingX; ++k) chroma[plane - 1][i * kSubsamplingX + k] = codes[i] - kNeutralCode;
    }
  }
  for (int y = chroma_y * subsampling_y; y < chroma_y * subsampling_y + rows; ++y) {
    convert(tables, samples(from, 0, x, y), chroma[0], chroma[1], count, rgb);
    std::uint16_t* luma = samples(to, 0, x, y);
    for (int i = 0; i < count; ++i) {
      luma[i] = static_cast<int>(dot(tables.to_yuv[0], rgb[0][i], rgb[1][i], rgb[2][i]) + (kBlackCode + 0.5F));
      sums[0][i] += dot(tables.to_yuv[1], rgb[0][i], rgb[1][i], rgb[2][i]);
      sums[1][i] += dot(tables.to_yuv[2], rgb[0][i], rgb[1][i], rgb[2][i]);
    }
  }
  const float weight = 1.0F / (kSubsamplingX * rows);
  for (int plane = 1; plane < 3; ++plane) {
    Run& sum = sums[plane - 1];
    if (count % kSubsamplingX != 0) sum[count] = sum[count - 1];
    std::uint16_t* codes = samples(to, plane, x / kSubsamplingX, chroma_y);
    for (int i = 0; i < chroma_count; ++i) {
      float total = 0;
      for (int k = 0; k < kSubsamplingX; ++k) total += sum[i * kSubsamplingX + k];
      codes[i] = static_cast<int>(total * weight + (kNeutralCode + 0.5F));
    }
  }
}

[[gnu::always_inline]] inline void map_band(const ToneMapTables& tables, const gpu::ImageView& from,
                                            const gpu::ImageView& to, int band, int bands) {
  const gpu::Size grid = gpu::chroma_grid(from.format);
  const int chroma_rows = (from.size.height + grid.height - 1) / grid.height;
  for (int chroma_y = chroma_rows * band / bands; chroma_y < chroma_rows * (band + 1) / bands; ++chroma_y) {
    for (int x = 0; x < from.size.width; x += kRunPixels) {
      if (grid.width == 2) {
        map_run<2>(tables, from, to, x, chroma_y, grid.height);
      } else {
        map_run<1>(tables, from, to, x, chroma_y, grid.height);
      }
    }
  }
}

#ifdef __x86_64__
[[gnu::target("avx2")]] void map_band_avx2(const ToneMapTables& tables, const gpu::ImageView& from,
                                           const gpu::ImageView& to, int band, int bands) {
  map_band(tables, from, to, band, bands);
}
#endif

}  // namespace

void tone_map_rows(const ToneMapTables& tables, const gpu::ImageView& from, const gpu::ImageView& to, int band,
                   int bands) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return map_band_avx2(tables, from, to, band, bands);
#endif
  map_band(tables, from, to, band, bands);
}

}  // namespace stretchd::pipeline::render

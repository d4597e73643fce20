#include "pipeline/render/color_science.hpp"

#include <algorithm>
#include <cmath>

namespace stretchd::pipeline::render {
namespace {

constexpr double kDisplayGamma = 2.4;  // ITU-R BT.1886
constexpr double kNominalPeakNits = 1000;

// ITU-R BT.2100, tables 4 and 5.
constexpr double kPqPeakNits = 10000;
constexpr double kPqM1 = 2610.0 / 16384;
constexpr double kPqM2 = 2523.0 / 4096 * 128;
constexpr double kPqC1 = 3424.0 / 4096;
constexpr double kPqC2 = 2413.0 / 4096 * 32;
constexpr double kPqC3 = 2392.0 / 4096 * 32;
constexpr double kHlgA = 0.17883277;
constexpr double kHlgB = 0.28466892;
constexpr double kHlgC = 0.55991073;
constexpr double kHlgGamma = 1.2;

double pq_to_light(double signal) {
  const double root = std::pow(signal, 1 / kPqM2);
  return std::pow(std::max(root - kPqC1, 0.0) / (kPqC2 - kPqC3 * root), 1 / kPqM1) * kPqPeakNits / kWhiteNits;
}

double light_to_pq(double light) {
  const double power = std::pow(light * kWhiteNits / kPqPeakNits, kPqM1);
  return std::pow((kPqC1 + kPqC2 * power) / (1 + kPqC3 * power), kPqM2);
}

double light_to_hlg(double light) {
  const double scene = std::pow(light * kWhiteNits / kNominalPeakNits, 1 / kHlgGamma);
  return scene <= 1.0 / 12 ? std::sqrt(3 * scene) : kHlgA * std::log(12 * scene - kHlgB) + kHlgC;
}

Matrix3 inverse(const Matrix3& m) {
  Matrix3 result{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      const Rgb& a = m[(column + 1) % 3];
      const Rgb& b = m[(column + 2) % 3];
      result[row][column] = a[(row + 1) % 3] * b[(row + 2) % 3] - a[(row + 2) % 3] * b[(row + 1) % 3];
    }
  }
  const double determinant = m[0][0] * result[0][0] + m[0][1] * result[1][0] + m[0][2] * result[2][0];
  for (Rgb& row : result) {
    for (double& value : row) value /= determinant;
  }
  return result;
}

/// The rows are x, y and z, and the columns are red, green and blue.
Matrix3 chromaticities(AVColorPrimaries primaries) {
  switch (primaries) {
    case AVCOL_PRI_BT2020: return {{{0.708, 0.170, 0.131}, {0.292, 0.797, 0.046}, {0.000, 0.033, 0.823}}};
    case AVCOL_PRI_SMPTE431:
    case AVCOL_PRI_SMPTE432: return {{{0.680, 0.265, 0.150}, {0.320, 0.690, 0.060}, {0.000, 0.045, 0.790}}};
    default: return {{{0.640, 0.300, 0.150}, {0.330, 0.600, 0.060}, {0.030, 0.100, 0.790}}};
  }
}

Matrix3 to_xyz(AVColorPrimaries primaries) {
  constexpr Rgb kD65{0.3127 / 0.3290, 1, 0.3583 / 0.3290};
  Matrix3 matrix = chromaticities(primaries);
  const Rgb scale = inverse(matrix) * kD65;
  for (Rgb& row : matrix) row = {row[0] * scale[0], row[1] * scale[1], row[2] * scale[2]};
  return matrix;
}

}  // namespace

Rgb operator*(const Matrix3& matrix, const Rgb& color) {
  const auto dot = [&](const Rgb& row) { return row[0] * color[0] + row[1] * color[1] + row[2] * color[2]; };
  return {dot(matrix[0]), dot(matrix[1]), dot(matrix[2])};
}

Matrix3 primaries_conversion(AVColorPrimaries from, AVColorPrimaries to) {
  const Matrix3 first = to_xyz(from);
  const Matrix3 second = inverse(to_xyz(to));
  Matrix3 product{};
  for (int column = 0; column < 3; ++column) {
    const Rgb mapped = second * Rgb{first[0][column], first[1][column], first[2][column]};
    for (int row = 0; row < 3; ++row) product[row][column] = mapped[row];
  }
  return product;
}

Rgb luma_weights(gpu::Matrix matrix) {
  switch (matrix) {
    case gpu::Matrix::bt601: return {0.299, 0.587, 0.114};
    case gpu::Matrix::bt2020: return {0.2627, 0.6780, 0.0593};
    case gpu::Matrix::smpte240m: return {0.212, 0.701, 0.087};
    case gpu::Matrix::fcc: return {0.30, 0.59, 0.11};
    case gpu::Matrix::bt709: break;
  }
  return {0.2126, 0.7152, 0.0722};
}

double to_light(double signal, AVColorTransferCharacteristic transfer) {
  switch (transfer) {
    case AVCOL_TRC_SMPTE2084: return pq_to_light(signal);
    case AVCOL_TRC_ARIB_STD_B67:
      return signal <= 0.5 ? signal * signal / 3 : (std::exp((signal - kHlgC) / kHlgA) + kHlgB) / 12;
    case AVCOL_TRC_LINEAR: return signal;
    default: return std::pow(signal, kDisplayGamma);
  }
}

double to_signal(double light, AVColorTransferCharacteristic transfer) {
  switch (transfer) {
    case AVCOL_TRC_SMPTE2084: return light_to_pq(light);
    case AVCOL_TRC_ARIB_STD_B67: return light_to_hlg(light);
    case AVCOL_TRC_LINEAR: return light;
    default: return std::pow(light, 1 / kDisplayGamma);
  }
}

double hlg_gain(double scene_luminance) {
  return std::pow(scene_luminance, kHlgGamma - 1) * kNominalPeakNits / kWhiteNits;
}

double peak_light(const Colors& colors, const HdrMetadata& metadata) {
  if (!colors.hdr()) return 1;
  // Some cameras write zeros into the metadata, or values in the wrong unit.
  const auto plausible = [](double nits) { return nits >= 100 && nits <= kPqPeakNits; };
  double nits = kNominalPeakNits;
  if (colors.transfer == AVCOL_TRC_SMPTE2084) {
    const auto& mastering = metadata.mastering;
    if (mastering && mastering->has_luminance != 0 && plausible(av_q2d(mastering->max_luminance))) {
      nits = av_q2d(mastering->max_luminance);
    }
    if (metadata.light_level && plausible(metadata.light_level->MaxCLL)) nits = metadata.light_level->MaxCLL;
  }
  return std::max(1.0, nits / kWhiteNits);
}

double tone_map(double light, double peak) {
  if (light >= peak) return 1;
  if (peak <= 1) return light;
  const double peak_pq = light_to_pq(peak);
  const double ceiling = light_to_pq(1) / peak_pq;
  const double knee = 1.5 * ceiling - 0.5;
  const double level = light_to_pq(light) / peak_pq;
  if (level <= knee) return light;
  // This is the Hermite spline of BT.2390, which reduces to this cubic with the knee where the standard puts it.
  const double remaining = 1 - (level - knee) / (1 - knee);
  return pq_to_light((ceiling - (ceiling - knee) * remaining * remaining * remaining) * peak_pq);
}

gpu::Color color_in(const Colors& colors, gpu::Color color) {
  if (!colors.hdr() && !colors.wide_gamut()) return color;
  const auto channel = [&](int shift) { return to_light((color >> shift & 0xffU) / 255.0, AVCOL_TRC_BT709); };
  gpu::Color converted = 0xff;
  for (const double light :
       primaries_conversion(AVCOL_PRI_BT709, colors.primaries) * Rgb{channel(16), channel(8), channel(0)}) {
    converted = converted << 8 | std::lround(255 * to_signal(std::clamp(light, 0.0, 1.0), colors.transfer));
  }
  return converted;
}

}  // namespace stretchd::pipeline::render

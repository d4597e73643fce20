#include "gpu/core/color_transform.hpp"

#include <cmath>

namespace stretchd::gpu {
namespace {

using Matrix3 = std::array<std::array<double, 3>, 3>;
constexpr Matrix3 kIdentity{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

struct LumaWeights {
  double red;
  double blue;
  [[nodiscard]] double green() const { return 1 - red - blue; }
};

/// From ITU-T H.273.
LumaWeights luma_weights(Matrix matrix) {
  switch (matrix) {
    case Matrix::bt709: return {0.2126, 0.0722};
    case Matrix::bt2020: return {0.2627, 0.0593};
    case Matrix::smpte240m: return {0.212, 0.087};
    case Matrix::fcc: return {0.30, 0.11};
    case Matrix::bt601: break;
  }
  return {0.299, 0.114};
}

Matrix3 rgb_to_yuv(LumaWeights k) {
  const double cb = 0.5 / (1 - k.blue);
  const double cr = 0.5 / (1 - k.red);
  return {{{k.red, k.green(), k.blue}, {-k.red * cb, -k.green() * cb, 0.5}, {0.5, -k.green() * cr, -k.blue * cr}}};
}

Matrix3 yuv_to_rgb(LumaWeights k) {
  const double cb = 2 * (1 - k.blue);
  const double cr = 2 * (1 - k.red);
  return {{{1, 0, cr}, {1, -cb * k.blue / k.green(), -cr * k.red / k.green()}, {1, cb, 0}}};
}

/// sample = origin + span * value, for a value of 0..1, or -0.5..0.5 in chroma.
struct Coding {
  double origin;
  double span;
};

Coding coding(const FormatInfo& format, const ColorSpace& space, int index) {
  const Channel& channel = format.channels[index];
  if (format.kind != FormatClass::yuv || index == kAlpha) return {0, channel.unit()};
  const double scale = 1 << (channel.bits - 8);
  if (space.range == Range::full) return {index == 0 ? 0 : 128 * scale, channel.unit()};
  return index == 0 ? Coding{16 * scale, 219 * scale} : Coding{128 * scale, 224 * scale};
}

/// Removes the rounding noise of a matrix times its inverse, so that untouched channels are seen to be so.
double snapped(double gain) { return std::fabs(gain - std::round(gain)) < 1e-12 ? std::round(gain) : gain; }

}  // namespace

ColorTransform color_transform(const FormatInfo& source, const ColorSpace& source_space, const FormatInfo& dest,
                               const ColorSpace& dest_space) {
  const Matrix3 decode = source.kind == FormatClass::yuv ? yuv_to_rgb(luma_weights(source_space.matrix)) : kIdentity;
  const Matrix3 encode = dest.kind == FormatClass::yuv ? rgb_to_yuv(luma_weights(dest_space.matrix)) : kIdentity;
  ColorTransform transform;
  for (int row = 0; row < 3; ++row) {
    const Coding to = coding(dest, dest_space, row);
    transform.dest_origin[row] = to.origin;
    for (int column = 0; column < 3; ++column) {
      if (!source.channels[column].present()) continue;
      const Coding from = coding(source, source_space, column);
      double gain = 0;
      for (int k = 0; k < 3; ++k) gain += encode[row][k] * decode[k][column];
      transform.source_origin[column] = from.origin;
      transform.gain[row][column] = snapped(gain) * to.span / from.span;
    }
  }
  // Padding travels as alpha does, which keeps whole pixels together; it never becomes alpha.
  const double opaque = dest.channels[kAlpha].unit();
  if (source.has_alpha || (source.channels[kAlpha].present() && !dest.has_alpha)) {
    transform.gain[kAlpha][kAlpha] = opaque / source.channels[kAlpha].unit();
  } else {
    transform.dest_origin[kAlpha] = opaque;
  }
  return transform;
}

Vector4 color_values(Color color, const FormatInfo& format, const ColorSpace& space) {
  const ColorTransform transform = color_transform(format_info(Format::a8r8g8b8), {}, format, space);
  const std::array rgba{color >> 16 & 0xffU, color >> 8 & 0xffU, color & 0xffU, color >> 24};
  Vector4 values = transform.dest_origin;
  for (int row = 0; row < 4; ++row) {
    for (int column = 0; column < 4; ++column) values[row] += transform.gain[row][column] * rgba[column];
  }
  return values;
}

}  // namespace stretchd::gpu

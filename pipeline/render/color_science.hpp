#pragma once

#include <array>

#include "pipeline/core/video_frame.hpp"

/// Colour science in double precision. Light is linear, and 1 is diffuse white: SDR's peak, and 203 cd/m² in HDR
/// (ITU-R BT.2408).
namespace stretchd::pipeline::render {

inline constexpr double kWhiteNits = 203;

using Rgb = std::array<double, 3>;
using Matrix3 = std::array<Rgb, 3>;

[[nodiscard]] Rgb operator*(const Matrix3& matrix, const Rgb& color);

/// The matrix that converts linear RGB from one set of primaries to another. White maps to white.
[[nodiscard]] Matrix3 primaries_conversion(AVColorPrimaries from, AVColorPrimaries to);

/// The luma coefficients Kr, Kg and Kb of `matrix`.
[[nodiscard]] Rgb luma_weights(gpu::Matrix matrix);

/// Converts one channel's signal (0 to 1) to linear light. For HLG the result is scene light, from 0 to 1, which
/// `hlg_gain` turns into display light.
[[nodiscard]] double to_light(double signal, AVColorTransferCharacteristic transfer);
/// Converts linear display light to a signal.
[[nodiscard]] double to_signal(double light, AVColorTransferCharacteristic transfer);
/// The gain of the HLG OOTF: the factor that turns scene light of this luminance into light on the 1000 cd/m² reference
/// display.
[[nodiscard]] double hlg_gain(double scene_luminance);

/// The brightest light that a frame is expected to contain.
[[nodiscard]] double peak_light(const Colors& colors, const HdrMetadata& metadata);

/// Fits light of up to `peak` into 0 to 1 with the curve of ITU-R BT.2390: shadows and mid-tones stay as they are,
/// and highlights roll off.
[[nodiscard]] double tone_map(double light, double peak);

/// Converts an SDR BT.709 colour to the primaries and transfer function of `colors`.
[[nodiscard]] gpu::Color color_in(const Colors& colors, gpu::Color color);

}  // namespace stretchd::pipeline::render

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

/// From light in one set of primaries to the same light in another. Whites map to whites.
[[nodiscard]] Matrix3 primaries_conversion(AVColorPrimaries from, AVColorPrimaries to);

/// How much of luma is red, green and blue.
[[nodiscard]] Rgb luma_weights(gpu::Matrix matrix);

/// The light of one channel's signal (0 to 1). For HLG this is scene light, from 0 to 1: see `hlg_gain`.
[[nodiscard]] double to_light(double signal, AVColorTransferCharacteristic transfer);
/// The signal that shows as `light`.
[[nodiscard]] double to_signal(double light, AVColorTransferCharacteristic transfer);
/// What turns HLG's scene light of this luminance into light on the reference display of 1000 cd/m².
[[nodiscard]] double hlg_gain(double scene_luminance);

/// The brightest light that a picture is expected to hold.
[[nodiscard]] double peak_light(const Colors& colors, const HdrMetadata& metadata);

/// Fits light of up to `peak` into 0 to 1 with the curve of ITU-R BT.2390: shadows and mid-tones stay as they are,
/// and highlights roll off.
[[nodiscard]] double tone_map(double light, double peak);

/// An SDR BT.709 colour as it must be written in a picture with `colors`.
[[nodiscard]] gpu::Color color_in(const Colors& colors, gpu::Color color);

}  // namespace stretchd::pipeline::render

#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "gpu/core/format_info.hpp"
#include "gpu/core/image.hpp"

/// Single samples of any format, one at a time. A sample's value is its integer code, or the number that a
/// floating-point one holds.
namespace stretchd::gpu {

static_assert(std::endian::native == std::endian::little, "Pixels are read as little-endian words");

[[nodiscard]] inline std::uint8_t* sample_address(const ImageView& image, const Channel& channel, int x, int y) {
  return image.planes[channel.plane].row(y) + channel.offset + static_cast<std::ptrdiff_t>(x) * channel.step;
}

/// `count` samples from `first` on. A deep video sample with stray high bits reads as the largest code.
void read_samples(const Channel& channel, const std::uint8_t* first, int count, float* values);

[[nodiscard]] inline float read_sample(const Channel& channel, const std::uint8_t* word) {
  float value = 0;
  read_samples(channel, word, 1, &value);
  return value;
}

using Thresholds = std::array<float, 8>;
inline constexpr Thresholds kToNearest{0.5F, 0.5F, 0.5F, 0.5F, 0.5F, 0.5F, 0.5F, 0.5F};

/// Writes samples `stride` bytes apart. Integer sample i becomes floor(value + thresholds[i % 8]), clamped, with NaN
/// as 0; half floats round to the nearest even. Other channels that share a word keep their bits.
void write_samples(const Channel& channel, std::uint8_t* first, std::ptrdiff_t stride, std::span<const float> values,
                   const Thresholds& thresholds = kToNearest);

inline void write_sample(const Channel& channel, std::uint8_t* word, float value) {
  write_samples(channel, word, 0, {&value, 1});
}

}  // namespace stretchd::gpu

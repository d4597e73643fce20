#include "gpu/core/sample.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace stretchd::gpu {
namespace {

std::uint32_t load_word(const std::uint8_t* at, int bytes) {
  if (bytes == 1) return *at;
  if (bytes == 2) return at[0] | at[1] << 8;
  std::uint32_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return word;
}

void store_word(std::uint8_t* at, int bytes, std::uint32_t word) {
  if (bytes == 1) {
    std::memcpy(at, &word, 1);
  } else if (bytes == 2) {
    std::memcpy(at, &word, 2);
  } else {
    std::memcpy(at, &word, 4);
  }
}

std::uint32_t low_bits(int bits) { return static_cast<std::uint32_t>((1ULL << bits) - 1); }

/// A 10-bit video sample, alone in its 16-bit word.
bool is_deep_video(const Channel& channel) { return channel.bytes == 2 && channel.bits == 10; }

float from_half(std::uint32_t half) {
  const std::uint32_t sign = (half & 0x8000U) << 16;
  const std::uint32_t rest = half & 0x7fffU;
  if (rest >= 0x7c00U) return std::bit_cast<float>(sign | 0x7f800000U | rest << 13);
  if (rest >= 0x0400U) return std::bit_cast<float>(sign | ((rest << 13) + (112U << 23)));
  return static_cast<float>(rest) * (sign != 0 ? -0x1p-24F : 0x1p-24F);
}

std::uint32_t to_half(float value) {
  const auto bits = std::bit_cast<std::uint32_t>(value);
  const std::uint32_t sign = bits >> 16 & 0x8000U;
  const float size = std::fabs(value);
  if (std::isnan(value)) return sign | 0x7e00U;
  if (size >= 65520.0F) return sign | 0x7c00U;
  if (size < 0x1p-14F) return sign | static_cast<std::uint32_t>(std::nearbyint(size * 0x1p24F));
  const std::uint32_t rebased = (bits & 0x7fffffffU) - (112U << 23);
  return sign | (rebased + 0xfffU + (rebased >> 13 & 1U)) >> 13;
}

}  // namespace

void read_samples(const Channel& channel, const std::uint8_t* first, int count, float* values) {
  const auto read_with = [&](auto decode) {
    for (int i = 0; i < count; ++i)
      values[i] = decode(load_word(first + i * channel.step, channel.bytes) >> channel.shift);
  };
  const std::uint32_t mask = low_bits(channel.bits);
  const int spare = 32 - channel.bits;
  switch (channel.number) {
    case Number::half: return read_with(from_half);
    case Number::single: return read_with([](std::uint32_t word) { return std::bit_cast<float>(word); });
    case Number::snorm:
      return read_with(
          [&](std::uint32_t word) { return static_cast<float>(static_cast<int>(word << spare) >> spare); });
    case Number::unorm: break;
  }
  if (is_deep_video(channel))
    return read_with([&](std::uint32_t word) { return static_cast<float>(std::min(word, mask)); });
  read_with([&](std::uint32_t word) { return static_cast<float>(word & mask); });
}

void write_samples(const Channel& channel, std::uint8_t* first, std::ptrdiff_t stride, std::span<const float> values,
                   const Thresholds& thresholds) {
  const std::uint32_t mask = low_bits(channel.bits);
  const bool shares_word = channel.bits != channel.bytes * 8 && !is_deep_video(channel);
  const auto write_with = [&, bytes = channel.bytes, shift = channel.shift](auto encode) {
    for (std::ptrdiff_t i = 0; i < std::ssize(values); ++i) {
      std::uint8_t* word = first + i * stride;
      std::uint32_t bits = (encode(values[i], thresholds[i & 7]) & mask) << shift;
      if (shares_word) bits |= load_word(word, bytes) & ~(mask << shift);
      store_word(word, bytes, bits);
    }
  };
  if (channel.number == Number::half) return write_with([](float value, float) { return to_half(value); });
  if (channel.number == Number::single) {
    return write_with([](float value, float) { return std::bit_cast<std::uint32_t>(value); });
  }
  const auto highest = static_cast<float>(channel.unit());
  const float lowest = channel.number == Number::snorm ? -highest - 1 : 0;
  write_with([&](float value, float threshold) {
    const float raised = std::isnan(value) ? 0 : std::clamp(value + threshold, lowest, highest);
    const auto truncated = static_cast<int>(raised);
    return static_cast<std::uint32_t>(static_cast<float>(truncated) > raised ? truncated - 1 : truncated);
  });
}

}  // namespace stretchd::gpu

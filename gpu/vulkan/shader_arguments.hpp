#pragma once

#include <array>
#include <cstdint>

#include "gpu/core/format_info.hpp"

/// What the shaders read, word for word. The shader of the same name explains each field.
namespace stretchd::gpu::vulkan {

using Word = std::uint32_t;

template <class Integer>
[[nodiscard]] constexpr Word word(Integer value) {
  return static_cast<Word>(value);
}

[[nodiscard]] constexpr std::array<Word, 4> words(Rect rect) {
  return {word(rect.left), word(rect.top), word(rect.right), word(rect.bottom)};
}

[[nodiscard]] constexpr std::array<Word, 2> words(Size size) { return {word(size.width), word(size.height)}; }

struct ChannelArguments {
  Word offset, step, shift, bits, owned, number;
};

[[nodiscard]] constexpr ChannelArguments arguments_of(const Channel& channel) {
  const bool deep_video = channel.bytes == 2 && channel.bits == 10;
  const Word owned = deep_video ? 0xffffU : word((1ULL << channel.bits) - 1) << channel.shift;
  return {word(channel.offset), word(channel.step), word(channel.shift), word(channel.bits), owned,
          word(channel.number)};
}

struct TapsArguments {
  Word at, count, outputs;
};

struct ResampleArguments {
  ChannelArguments channel;
  TapsArguments taps;
  Word line_pitch, lines_at, lines, first_output, outputs, dest_at, dest_output_step, dest_line_step;
};

struct StoreInput {
  TapsArguments taps;
  Word at;
};

/// Gains and offset are integers in a fixed-point pass, and the bits of floats in any other.
struct StoreOutput {
  ChannelArguments channel;
  std::array<Word, 4> gains;
  Word offset, shift, dither, copy_of;
};

struct StoreArguments {
  std::array<Word, 4> area;
  std::array<Word, 2> origin;
  std::array<StoreInput, 4> inputs;
  float value_scale;
  Word source_pitch, outputs_at, transposed, dest_pitch, dest_sample_pitch;
};

struct FillArguments {
  std::array<std::uint8_t, 16> block;
  std::array<Word, 4> area;
  Word block_bytes, chosen, dest_pitch, dest_sample_pitch;
};

struct ResolveArguments {
  std::array<Word, 2> size;
  ChannelArguments channel;
  Word pitch, sample_pitch, samples;
};

struct FlattenArguments {
  std::array<Word, 2> size, cell;
  ChannelArguments channel, alpha;
  Word pitch, alpha_pitch;
  float opaque, matte;
};

}  // namespace stretchd::gpu::vulkan

// The reference: the arithmetic of every kernel, one sample at a time.

#include <algorithm>
#include <cstring>

#include "gpu/cpu/kernels.hpp"
#include "gpu/cpu/portable_loops.hpp"

namespace stretchd::gpu::cpu {
namespace {

/// a * b / 32768, rounded: x86's pmulhrsw and Arm's sqrdmulh.
int multiply_high(int a, int b) { return (a * b + 0x4000) >> 15; }

void gather(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead /*ahead*/) {
  for (const int byte : program.index) *dest++ = source[byte];
}

// Samples are centred on zero so that a row's 8.8-bit result fits 16 signed bits.
void bilinear(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower, int upper_weight,
              std::uint8_t* dest, Ahead /*ahead*/) {
  const int* index = program.gather.index.data();
  const std::uint8_t* weights = program.weights.data();
  for (int k = 0; k < program.outputs; ++k, index += 2, weights += 2) {
    const auto across = [&](const std::uint8_t* row) {
      return weights[0] * (row[index[0]] - 128) + weights[1] * (row[index[1]] - 128);
    };
    const int sum = multiply_high(across(upper), upper_weight) + multiply_high(across(lower), 32768 - upper_weight);
    dest[k] = static_cast<std::uint8_t>((sum + 0x8080) >> 8);
  }
}

void filter(const FilterProgram& program, const SourceRows& source, const ValueRows& dest, Ahead /*ahead*/) {
  const RowTaps& taps = program.taps;
  const bool deep = taps.sample_bytes == 2;
  const int bits = deep ? 10 : 8;
  for (int r = 0; r < kRowsAtOnce; ++r) {
    const std::int16_t* weight = taps.weights.data();
    for (int k = 0; k < taps.outputs(); ++k) {
      const std::uint8_t* at = source[r] + taps.start[k];
      int sum = 1 << (bits - 1);
      for (int t = 0; t < taps.count; ++t) {
        const int i = t * taps.step;
        sum += *weight++ * (deep ? std::min((at[i] | at[i + 1] << 8) >> taps.shift, 1023) : at[i]);
      }
      dest[r][k] = static_cast<std::int16_t>(sum >> bits);
    }
  }
}

// An 8.6-bit value times a 2.14-bit weight, over 32768, has 5 fractional bits.
void blend(const RowSum& sum, int count, std::uint8_t* dest, Ahead /*ahead*/) {
  for (int i = 0; i < count; ++i) {
    int total = 16;
    for (int t = 0; t < sum.count; ++t) total += multiply_high(sum.rows[t][i], sum.weights[t]);
    dest[i] = static_cast<std::uint8_t>(std::clamp(total >> 5, 0, 255));
  }
}

void combine(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead /*ahead*/) {
  for (int i = 0; i < count; ++i) {
    int total = rounding.bias[i % 8];
    for (int t = 0; t < sum.count; ++t) total += sum.rows[t][i] * sum.weights[t];
    const int sample = std::clamp<int>(total >> rounding.shift, rounding.lowest, rounding.highest) << rounding.raise;
    *dest++ = static_cast<std::uint8_t>(sample);
    if (rounding.sample_bytes == 2) *dest++ = static_cast<std::uint8_t>(sample >> 8);
  }
}

void mix_pixels(const PixelMix& mix, int count, std::uint8_t* dest, Ahead /*ahead*/) {
  for (int i = 0; i < count; ++i) {
    for (int c = 0; c < 4; ++c) {
      int total = mix.biases[c][i % 8];
      for (int k = 0; k < 4; ++k) total += mix.rows[k][i] * mix.gains[c][k];
      *dest++ = static_cast<std::uint8_t>(std::clamp(total >> kPixelShift, 0, 255));
    }
  }
}

void interleave(const std::uint8_t* const* rows, int channels, int sample_bytes, int count, std::uint8_t* dest) {
  interleave_rows(rows, channels, sample_bytes, count, dest);
}

void transpose(const Plane& source, Size size, int element_bytes, const Plane& dest) {
  transpose_area(source, Rect::of(size), element_bytes, dest);
}

}  // namespace

const Kernels kScalarKernels{Isa::scalar, {},      gather,     bilinear,   filter,
                             blend,       combine, mix_pixels, interleave, transpose};

}  // namespace stretchd::gpu::cpu

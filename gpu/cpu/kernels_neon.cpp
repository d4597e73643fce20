// Every arm64 processor has NEON, so nothing here needs a target of its own.

#if defined(__aarch64__)

#include <arm_neon.h>

#include <algorithm>
#include <cstring>

#include "gpu/cpu/kernels.hpp"
#include "gpu/cpu/portable_loops.hpp"

namespace stretchd::gpu::cpu {
namespace {

constexpr int kBytes = 16;

inline void store(std::uint8_t* at, uint8x16_t bytes, int room, Ahead ahead) {
  prefetch(at, ahead.dest);
  if (room >= kBytes) [[likely]] {
    return vst1q_u8(at, bytes);
  }
  std::uint8_t whole[kBytes];
  vst1q_u8(whole, bytes);
  std::memcpy(at, whole, room);
}

/// Walks a gather table. A look-up leaves alone the bytes marked kNoByte, which merges the steps.
struct Gatherer {
  explicit Gatherer(const GatherProgram& program)
      : steps(program.table.steps), offsets(program.table.offsets.data()), shuffles(program.table.shuffles.data()) {}

  [[nodiscard]] uint8x16_t from(const std::uint8_t* row, Ahead ahead) const {
    prefetch(row + offsets[0], ahead.source);
    uint8x16_t bytes = vqtbl1q_u8(vld1q_u8(row + offsets[0]), vld1q_u8(shuffles));
    for (int s = 1; s < steps; ++s) {
      bytes = vqtbx1q_u8(bytes, vld1q_u8(row + offsets[s]), vld1q_u8(shuffles + kBytes * s));
    }
    return bytes;
  }
  void advance() {
    offsets += steps;
    shuffles += kBytes * steps;
  }

  int steps;
  const std::int32_t* offsets;
  const std::uint8_t* shuffles;
};

void gather(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead) {
  Gatherer gatherer(program);
  const int count = static_cast<int>(program.index.size());
  for (int i = 0; i < count; i += kBytes, gatherer.advance()) {
    store(dest + i, gatherer.from(source, ahead), count - i, ahead);
  }
}

/// Eight pairs of samples by their weights, centred on zero.
inline int16x8_t weigh_pairs(uint8x16_t samples, uint8x16_t weights) {
  const uint16x8_t sums =
      vpaddq_u16(vmull_u8(vget_low_u8(samples), vget_low_u8(weights)), vmull_high_u8(samples, weights));
  return vreinterpretq_s16_u16(veorq_u16(sums, vdupq_n_u16(0x8000)));
}

void bilinear(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower, int upper_weight,
              std::uint8_t* dest, Ahead ahead) {
  const auto of_upper = static_cast<std::int16_t>(upper_weight);
  const auto of_lower = static_cast<std::int16_t>(32768 - upper_weight);
  const std::uint8_t* weights = program.weights.data();
  const int count = program.outputs;
  Gatherer gatherer(program.gather);
  for (int i = 0; i < count; i += kBytes) {
    uint8x8_t halves[2];
    for (uint8x8_t& half : halves) {
      const uint8x16_t across = vld1q_u8(weights);
      const int16x8_t sum = vaddq_s16(vqrdmulhq_n_s16(weigh_pairs(gatherer.from(upper, ahead), across), of_upper),
                                      vqrdmulhq_n_s16(weigh_pairs(gatherer.from(lower, ahead), across), of_lower));
      half = vaddhn_u16(vreinterpretq_u16_s16(sum), vdupq_n_u16(0x8080));
      gatherer.advance();
      weights += kBytes;
    }
    store(dest + i, vcombine_u8(halves[0], halves[1]), count - i, ahead);
  }
}

template <bool Deep>
inline uint8x16_t load_window(const std::uint8_t* at, int16x8_t shift) {
  const uint8x16_t bytes = vld1q_u8(at);
  if (!Deep) return bytes;
  return vreinterpretq_u8_u16(vminq_u16(vshlq_u16(vreinterpretq_u16_u8(bytes), shift), vdupq_n_u16(1023)));
}

/// Each tap has a sum of its own; an output's two are added once, at the end.
template <bool Deep>
void filter_in(const FilterProgram& program, const SourceRows& source_rows, const ValueRows& dest_rows, Ahead ahead) {
  constexpr int kBits = Deep ? 10 : 8;
  const SourceRows source = source_rows;
  const ValueRows dest = dest_rows;
  const int steps = program.table.steps;
  const std::int32_t* offsets = program.table.offsets.data();
  const std::uint8_t* shuffles = program.table.shuffles.data();
  const std::int16_t* weights = program.weights.data();
  const int16x8_t shift = vdupq_n_s16(static_cast<std::int16_t>(-program.taps.shift));
  const int count = program.taps.outputs();
  for (int i = 0; i < count; i += 4) {
    prefetch(source[i / 4 % kRowsAtOnce] + offsets[0], ahead.source);
    int32x4_t low[kRowsAtOnce]{};
    int32x4_t high[kRowsAtOnce]{};
    for (int s = 0; s < steps; ++s, ++offsets, shuffles += kBytes, weights += kBytes / 2) {
      const uint8x16_t shuffle = vld1q_u8(shuffles);
      const int16x8_t weight = vld1q_s16(weights);
      for (int r = 0; r < kRowsAtOnce; ++r) {
        const int16x8_t taps =
            vreinterpretq_s16_u8(vqtbl1q_u8(load_window<Deep>(source[r] + *offsets, shift), shuffle));
        low[r] = vmlal_s16(low[r], vget_low_s16(taps), vget_low_s16(weight));
        high[r] = vmlal_high_s16(high[r], taps, weight);
      }
    }
    for (int r = 0; r < kRowsAtOnce; ++r) vst1_s16(dest[r] + i, vrshrn_n_s32(vpaddq_s32(low[r], high[r]), kBits));
  }
}

void filter(const FilterProgram& program, const SourceRows& source, const ValueRows& dest, Ahead ahead) {
  (program.taps.sample_bytes == 2 ? filter_in<true> : filter_in<false>)(program, source, dest, ahead);
}

void blend(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead) {
  for (int i = 0; i < count; i += 2 * kBytes) {
    int16x8_t sums[4];
    for (int16x8_t& part : sums) part = vdupq_n_s16(16);
    for (int t = 0; t < sum.count; ++t) {
      for (int q = 0; q < 4; ++q) {
        sums[q] = vaddq_s16(sums[q], vqrdmulhq_n_s16(vld1q_s16(sum.rows[t] + i + 8 * q), sum.weights[t]));
      }
    }
    for (int h = 0; h < 2 && i + kBytes * h < count; ++h) {
      const uint8x16_t bytes = vcombine_u8(vqshrun_n_s16(sums[2 * h], 5), vqshrun_n_s16(sums[2 * h + 1], 5));
      store(dest + i + kBytes * h, bytes, count - i - kBytes * h, ahead);
    }
  }
}

/// Eight 32-bit sums.
struct Sums {
  explicit Sums(const std::array<std::int32_t, 8>& bias) : low(vld1q_s32(bias.data())), high(vld1q_s32(&bias[4])) {}

  void add(int16x8_t values, std::int16_t weight) {
    low = vmlal_n_s16(low, vget_low_s16(values), weight);
    high = vmlal_high_n_s16(high, values, weight);
  }
  /// Saturates.
  [[nodiscard]] int16x8_t shifted_down(int bits) const {
    return vqmovn_high_s32(vqmovn_s32(vshlq_s32(low, vdupq_n_s32(-bits))), vshlq_s32(high, vdupq_n_s32(-bits)));
  }

  int32x4_t low;
  int32x4_t high;
};

void combine(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead) {
  const Rounding how = rounding;
  for (int i = 0; i < count; i += 16) {
    Sums sums[2]{Sums(how.bias), Sums(how.bias)};
    for (int t = 0; t < sum.count; ++t) {
      for (int h = 0; h < 2; ++h) sums[h].add(vld1q_s16(sum.rows[t] + i + 8 * h), sum.weights[t]);
    }
    const int16x8_t words[2]{sums[0].shifted_down(how.shift), sums[1].shifted_down(how.shift)};
    if (how.sample_bytes == 1) {
      store(dest + i, vqmovun_high_s16(vqmovun_s16(words[0]), words[1]), count - i, ahead);
      continue;
    }
    for (int h = 0; h < 2 && i + 8 * h < count; ++h) {
      const int16x8_t held = vminq_s16(vmaxq_s16(words[h], vdupq_n_s16(how.lowest)), vdupq_n_s16(how.highest));
      const int16x8_t samples = vshlq_s16(held, vdupq_n_s16(static_cast<std::int16_t>(how.raise)));
      store(dest + 2 * i + kBytes * h, vreinterpretq_u8_s16(samples), 2 * (count - i) - kBytes * h, ahead);
    }
  }
}

void mix_pixels(const PixelMix& mix, int count, std::uint8_t* dest, Ahead ahead) {
  const PixelMix how = mix;
  for (int i = 0; i < count; i += 8) {
    int16x8_t in[4];
    for (int k = 0; k < 4; ++k) in[k] = vld1q_s16(how.rows[k] + i);
    uint8x8x4_t channels;
    for (int c = 0; c < 4; ++c) {
      Sums sums(how.biases[c]);
      for (int k = 0; k < 4; ++k) sums.add(in[k], how.gains[c][k]);
      channels.val[c] = vqmovun_s16(sums.shifted_down(kPixelShift));
    }
    prefetch(dest + 4 * i, ahead.dest);
    if (count - i >= 8) [[likely]] {
      vst4_u8(dest + 4 * i, channels);
    } else {
      std::uint8_t whole[32];
      vst4_u8(whole, channels);
      std::memcpy(dest + 4 * i, whole, 4 * (count - i));
    }
  }
}

void interleave(const std::uint8_t* const* rows, int channels, int sample_bytes, int count, std::uint8_t* dest) {
  interleave_rows(rows, channels, sample_bytes, count, dest);
}

template <int Bytes>
inline uint8x16x2_t zip(uint8x16_t a, uint8x16_t b) {
  if constexpr (Bytes == 1) {
    return vzipq_u8(a, b);
  } else if constexpr (Bytes == 2) {
    const uint16x8x2_t both = vzipq_u16(vreinterpretq_u16_u8(a), vreinterpretq_u16_u8(b));
    return {{vreinterpretq_u8_u16(both.val[0]), vreinterpretq_u8_u16(both.val[1])}};
  } else {
    const uint32x4x2_t both = vzipq_u32(vreinterpretq_u32_u8(a), vreinterpretq_u32_u8(b));
    return {{vreinterpretq_u8_u32(both.val[0]), vreinterpretq_u8_u32(both.val[1])}};
  }
}

/// A square of one vector's width. Zipping each row with the one half a square below, log2 times, transposes it.
template <int Bytes>
inline void transpose_square(const Plane& source, Point corner, const Plane& dest) {
  constexpr int kSide = kBytes / Bytes;
  uint8x16_t rows[kSide];
  for (int r = 0; r < kSide; ++r) rows[r] = vld1q_u8(source.row(corner.y + r) + corner.x * Bytes);
  for (int done = 1; done < kSide; done *= 2) {
    uint8x16x2_t zipped[kSide / 2];
    for (int r = 0; r < kSide / 2; ++r) zipped[r] = zip<Bytes>(rows[r], rows[r + kSide / 2]);
    for (int r = 0; r < kSide; ++r) rows[r] = zipped[r / 2].val[r % 2];
  }
  for (int r = 0; r < kSide; ++r) vst1q_u8(dest.row(corner.x + r) + corner.y * Bytes, rows[r]);
}

/// The last square each way overlaps the one before it.
template <int Bytes>
void transpose_in(const Plane& source, Size size, const Plane& dest) {
  constexpr int kSide = kBytes / Bytes;
  if (size.width < kSide || size.height < kSide) return transpose_as<Bytes>(source, Rect::of(size), dest);
  for (int x = 0; x < size.width; x += kSide) {
    for (int y = 0; y < size.height; y += kSide) {
      transpose_square<Bytes>(source, {std::min(x, size.width - kSide), std::min(y, size.height - kSide)}, dest);
    }
  }
}

void transpose(const Plane& source, Size size, int element_bytes, const Plane& dest) {
  if (element_bytes == 1) return transpose_in<1>(source, size, dest);
  if (element_bytes == 2) return transpose_in<2>(source, size, dest);
  if (element_bytes == 4) return transpose_in<4>(source, size, dest);
  transpose_area(source, Rect::of(size), element_bytes, dest);
}

}  // namespace

const Kernels kNeonKernels{Isa::neon, {kBytes, 1}, gather,     bilinear,   filter,
                           blend,     combine,     mix_pixels, interleave, transpose};

}  // namespace stretchd::gpu::cpu

#endif

// Only the functions marked AVX2 hold such instructions, so no inline function shared with other files can.

#if defined(__x86_64__)

#include <immintrin.h>

#include <cstring>

#include "gpu/cpu/kernels.hpp"
#include "gpu/cpu/portable_loops.hpp"
#include "gpu/cpu/transpose_avx2.hpp"

#define AVX2 __attribute__((target("avx2")))

namespace stretchd::gpu::cpu {
namespace {

using Vector = __m256i;

AVX2 inline Vector load(const void* at) { return _mm256_loadu_si256(static_cast<const Vector*>(at)); }
AVX2 inline __m128i load_lane(const void* at) { return _mm_loadu_si128(static_cast<const __m128i*>(at)); }

AVX2 inline Vector load_lanes(const std::uint8_t* row, const std::int32_t* offsets) {
  return _mm256_inserti128_si256(_mm256_castsi128_si256(load_lane(row + offsets[0])), load_lane(row + offsets[1]), 1);
}

/// Stores `room` bytes, fewer than 32, without a call, which would cost the loop around it its registers.
AVX2 inline void store_part(std::uint8_t* at, Vector bytes, int room) {
  alignas(32) std::uint8_t whole[32];
  _mm256_store_si256(reinterpret_cast<Vector*>(whole), bytes);
  const auto both_ends = [&](auto size) {
    std::memcpy(at, whole, size);
    const unsigned last = static_cast<unsigned>(room - size) % size;
    std::memcpy(at + last, whole + last, size);
  };
  if (room >= 16) return both_ends(Constant<16>{});
  if (room >= 8) return both_ends(Constant<8>{});
  if (room >= 4) return both_ends(Constant<4>{});
  if (room >= 2) return both_ends(Constant<2>{});
  *at = whole[0];
}

AVX2 inline void store(std::uint8_t* at, Vector bytes, int room, Ahead ahead) {
  prefetch(at, ahead.dest);
  if (room >= 32) [[likely]] {
    return _mm256_storeu_si256(reinterpret_cast<Vector*>(at), bytes);
  }
  store_part(at, bytes, room);
}

/// Packing works within lanes; this puts its quarters back in order.
AVX2 inline Vector in_order(Vector packed) { return _mm256_permute4x64_epi64(packed, 0xd8); }

/// Walks a gather table. A `Steps` of 0 means any number.
template <int Steps>
struct Gatherer {
  explicit Gatherer(const GatherProgram& program)
      : steps(Steps != 0 ? Steps : program.table.steps),
        offsets(program.table.offsets.data()),
        shuffles(program.table.shuffles.data()) {}

  [[nodiscard]] AVX2 Vector from(const std::uint8_t* row, Ahead ahead) const {
    prefetch(row + offsets[0], ahead.source);
    Vector bytes = _mm256_shuffle_epi8(load_lanes(row, offsets), load(shuffles));
    for (int s = 1; s < steps; ++s) {
      bytes = _mm256_or_si256(bytes, _mm256_shuffle_epi8(load_lanes(row, offsets + 2 * s), load(shuffles + 32 * s)));
    }
    return bytes;
  }
  void advance() {
    offsets += 2 * steps;
    shuffles += 32 * steps;
  }

  int steps;
  const std::int32_t* offsets;
  const std::uint8_t* shuffles;
};

template <int Steps>
AVX2 void gather_in(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead) {
  Gatherer<Steps> gatherer(program);
  const int count = static_cast<int>(program.index.size());
  for (int i = 0; i < count; i += 32, gatherer.advance())
    store(dest + i, gatherer.from(source, ahead), count - i, ahead);
}

void gather(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kBySteps{gather_in<0>, gather_in<1>, gather_in<2>, gather_in<3>};
  kBySteps[program.table.steps <= 3 ? program.table.steps : 0](program, source, dest, ahead);
}

template <int Steps>
AVX2 void bilinear_in(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower,
                      int upper_weight, std::uint8_t* dest, Ahead ahead) {
  const Vector centre = _mm256_set1_epi8(-128);
  const Vector rounding = _mm256_set1_epi16(static_cast<short>(0x8080));
  const Vector of_upper = _mm256_set1_epi16(static_cast<short>(upper_weight));
  const Vector of_lower = _mm256_set1_epi16(static_cast<short>(32768 - upper_weight));
  const std::uint8_t* weights = program.weights.data();
  const int count = program.outputs;
  Gatherer<Steps> gatherer(program.gather);
  for (int i = 0; i < count; i += 32) {
    Vector halves[2];
    for (Vector& half : halves) {
      const Vector a = _mm256_maddubs_epi16(load(weights), _mm256_xor_si256(gatherer.from(upper, ahead), centre));
      const Vector b = _mm256_maddubs_epi16(load(weights), _mm256_xor_si256(gatherer.from(lower, ahead), centre));
      const Vector sum = _mm256_add_epi16(_mm256_mulhrs_epi16(a, of_upper), _mm256_mulhrs_epi16(b, of_lower));
      half = _mm256_srli_epi16(_mm256_add_epi16(sum, rounding), 8);
      gatherer.advance();
      weights += 32;
    }
    store(dest + i, in_order(_mm256_packus_epi16(halves[0], halves[1])), count - i, ahead);
  }
}

void bilinear(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower, int upper_weight,
              std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kBySteps{bilinear_in<0>, bilinear_in<1>, bilinear_in<2>};
  const int steps = program.gather.table.steps;
  kBySteps[steps <= 2 ? steps : 0](program, upper, lower, upper_weight, dest, ahead);
}

template <bool Deep>
AVX2 inline Vector load_window(const std::uint8_t* row, const std::int32_t* offsets, __m128i shift) {
  const Vector bytes = load_lanes(row, offsets);
  return Deep ? _mm256_min_epu16(_mm256_srl_epi16(bytes, shift), _mm256_set1_epi16(1023)) : bytes;
}

template <bool Deep, bool OneWindow>
AVX2 void filter_in(const FilterProgram& program, const SourceRows& source_rows, const ValueRows& dest_rows,
                    Ahead ahead) {
  constexpr int kBits = Deep ? 10 : 8;
  const SourceRows source = source_rows;
  const ValueRows dest = dest_rows;
  const int steps = program.table.steps;
  const std::int32_t* offsets = program.table.offsets.data();
  const std::uint8_t* shuffles = program.table.shuffles.data();
  const std::int16_t* weights = program.weights.data();
  const __m128i shift = _mm_cvtsi32_si128(program.taps.shift);
  const int count = program.taps.outputs();
  for (int i = 0; i < count; i += 8) {
    prefetch(source[i / 8 % 2] + offsets[0], ahead.source);
    prefetch(source[i / 8 % 2 + 2] + offsets[0], ahead.source);
    Vector sums[kRowsAtOnce];
    Vector windows[kRowsAtOnce];
    for (int r = 0; r < kRowsAtOnce; ++r) {
      sums[r] = _mm256_set1_epi32(1 << (kBits - 1));
      if (OneWindow) windows[r] = load_window<Deep>(source[r], offsets, shift);
    }
    int s = 0;
    do {
      const Vector shuffle = load(shuffles);
      const Vector weight = load(weights);
#pragma GCC unroll 4
      for (int r = 0; r < kRowsAtOnce; ++r) {
        const Vector window = OneWindow ? windows[r] : load_window<Deep>(source[r], offsets, shift);
        sums[r] = _mm256_add_epi32(sums[r], _mm256_madd_epi16(_mm256_shuffle_epi8(window, shuffle), weight));
      }
      offsets += 2;
      shuffles += 32;
      weights += 16;
    } while (++s < steps);
#pragma GCC unroll 2
    for (int r = 0; r < kRowsAtOnce; r += 2) {
      const Vector both =
          in_order(_mm256_packs_epi32(_mm256_srai_epi32(sums[r], kBits), _mm256_srai_epi32(sums[r + 1], kBits)));
      _mm_store_si128(reinterpret_cast<__m128i*>(dest[r] + i), _mm256_castsi256_si128(both));
      _mm_store_si128(reinterpret_cast<__m128i*>(dest[r + 1] + i), _mm256_extracti128_si256(both, 1));
    }
  }
}

void filter(const FilterProgram& program, const SourceRows& source, const ValueRows& dest, Ahead ahead) {
  constexpr std::array kVariants{filter_in<false, false>, filter_in<false, true>, filter_in<true, false>,
                                 filter_in<true, true>};
  kVariants[(program.taps.sample_bytes == 2 ? 2 : 0) + (program.one_window ? 1 : 0)](program, source, dest, ahead);
}

/// A `Rows` of 0 means any number.
template <int Rows>
AVX2 void blend_in(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead) {
  const int row_count = Rows != 0 ? Rows : sum.count;
  const std::int16_t* rows[kMaxBlendRows];
  Vector weights[kMaxBlendRows];
  for (int t = 0; t < row_count; ++t) {
    rows[t] = sum.rows[t];
    weights[t] = _mm256_set1_epi16(sum.weights[t]);
  }
  for (int i = 0; i < count; i += 64) {
    Vector sums[4];
    for (Vector& part : sums) part = _mm256_set1_epi16(16);
    for (int t = 0; t < row_count; ++t) {
      for (int q = 0; q < 4; ++q)
        sums[q] = _mm256_add_epi16(sums[q], _mm256_mulhrs_epi16(load(rows[t] + i + 16 * q), weights[t]));
    }
    for (Vector& part : sums) part = _mm256_srai_epi16(part, 5);
    store(dest + i, in_order(_mm256_packus_epi16(sums[0], sums[1])), count - i, ahead);
    if (i + 32 < count) store(dest + i + 32, in_order(_mm256_packus_epi16(sums[2], sums[3])), count - i - 32, ahead);
  }
}

void blend(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead) {
  if (sum.count == 4) return blend_in<4>(sum, count, dest, ahead);
  if (sum.count == 6) return blend_in<6>(sum, count, dest, ahead);
  blend_in<0>(sum, count, dest, ahead);
}

/// A `Pairs` of 0 means any number of rows.
template <int Pairs>
AVX2 void combine_in(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead) {
  const RowPairs<Pairs> pairs(sum);
  const Vector low_bias = _mm256_broadcastsi128_si256(load_lane(rounding.bias.data()));
  const Vector high_bias = _mm256_broadcastsi128_si256(load_lane(rounding.bias.data() + 4));
  const Vector shift = _mm256_set1_epi32(rounding.shift);
  const __m128i raise = _mm_cvtsi32_si128(rounding.raise);
  const Vector lowest = _mm256_set1_epi16(rounding.lowest);
  const Vector highest = _mm256_set1_epi16(rounding.highest);
  const bool to_bytes = rounding.sample_bytes == 1;
  for (int i = 0; i < count; i += 32) {
    Vector low[2]{low_bias, low_bias};
    Vector high[2]{high_bias, high_bias};
    for (int p = 0; p < pairs.count(); ++p) {
      const Vector weights = _mm256_set1_epi32(pairs.weights[p]);
      for (int h = 0; h < 2; ++h) {
        const Vector a = load(pairs.first[p] + i + 16 * h);
        const Vector b = load(pairs.second[p] + i + 16 * h);
        low[h] = _mm256_add_epi32(low[h], _mm256_madd_epi16(_mm256_unpacklo_epi16(a, b), weights));
        high[h] = _mm256_add_epi32(high[h], _mm256_madd_epi16(_mm256_unpackhi_epi16(a, b), weights));
      }
    }
    Vector words[2];
    for (int h = 0; h < 2; ++h) {
      words[h] = _mm256_packs_epi32(_mm256_srav_epi32(low[h], shift), _mm256_srav_epi32(high[h], shift));
    }
    if (to_bytes) {
      store(dest + i, in_order(_mm256_packus_epi16(words[0], words[1])), count - i, ahead);
      continue;
    }
    for (int h = 0; h < 2 && i + 16 * h < count; ++h) {
      const Vector samples = _mm256_sll_epi16(_mm256_min_epi16(_mm256_max_epi16(words[h], lowest), highest), raise);
      store(dest + 2 * i + 32 * h, samples, 2 * (count - i) - 32 * h, ahead);
    }
  }
}

void combine(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kByPairs{combine_in<0>, combine_in<1>, combine_in<2>};
  kByPairs[sum.count <= 4 ? (sum.count + 1) / 2 : 0](sum, rounding, count, dest, ahead);
}

AVX2 void mix_pixels(const PixelMix& mix, int count, std::uint8_t* dest, Ahead ahead) {
  const std::array rows = mix.rows;
  // Packing leaves each lane with four samples of each channel in turn.
  const Vector to_pixels =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
  Vector gains[4][2];
  Vector biases[4][2];
  for (int c = 0; c < 4; ++c) {
    for (int h = 0; h < 2; ++h) {
      gains[c][h] = _mm256_set1_epi32(weight_pair(mix.gains[c][2 * h], mix.gains[c][2 * h + 1]));
      biases[c][h] = _mm256_broadcastsi128_si256(load_lane(&mix.biases[c][4 * h]));
    }
  }
  for (int i = 0; i < count; i += 16) {
    const Vector in[4]{load(rows[0] + i), load(rows[1] + i), load(rows[2] + i), load(rows[3] + i)};
    Vector pixels[2];
    for (int h = 0; h < 2; ++h) {
      const Vector first = h == 0 ? _mm256_unpacklo_epi16(in[0], in[1]) : _mm256_unpackhi_epi16(in[0], in[1]);
      const Vector second = h == 0 ? _mm256_unpacklo_epi16(in[2], in[3]) : _mm256_unpackhi_epi16(in[2], in[3]);
      Vector out[4];
      for (int c = 0; c < 4; ++c) {
        const Vector sum =
            _mm256_add_epi32(_mm256_madd_epi16(first, gains[c][0]), _mm256_madd_epi16(second, gains[c][1]));
        out[c] = _mm256_srai_epi32(_mm256_add_epi32(sum, biases[c][h]), kPixelShift);
      }
      pixels[h] = _mm256_shuffle_epi8(
          _mm256_packus_epi16(_mm256_packs_epi32(out[0], out[1]), _mm256_packs_epi32(out[2], out[3])), to_pixels);
    }
    const int room = 4 * (count - i);
    store(dest + 4 * i, _mm256_permute2x128_si256(pixels[0], pixels[1], 0x20), room, ahead);
    if (room > 32) store(dest + 4 * i + 32, _mm256_permute2x128_si256(pixels[0], pixels[1], 0x31), room - 32, ahead);
  }
}

AVX2 void interleave(const std::uint8_t* const* rows, int channels, int sample_bytes, int count, std::uint8_t* dest) {
  interleave_rows(rows, channels, sample_bytes, count, dest);
}

}  // namespace

const Kernels kAvx2Kernels{Isa::avx2, {16, 2}, gather,     bilinear,   filter,
                           blend,     combine, mix_pixels, interleave, transpose_avx2};

}  // namespace stretchd::gpu::cpu

#endif

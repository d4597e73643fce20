// Only the functions marked AVX512 hold such instructions, so no inline function shared with other files can.

#if defined(__x86_64__)

// GCC 12 warns of the undefined vectors inside its own intrinsics.
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif

#include <immintrin.h>

#include "gpu/cpu/kernels.hpp"
#include "gpu/cpu/portable_loops.hpp"
#include "gpu/cpu/transpose_avx2.hpp"

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi,avx512vnni")))

namespace stretchd::gpu::cpu {
namespace {

using Vector = __m512i;

AVX512 inline Vector load(const void* at) { return _mm512_loadu_si512(at); }

AVX512 inline void store(std::uint8_t* at, Vector bytes, int room, Ahead ahead) {
  prefetch(at, ahead.dest);
  if (room >= 64) return _mm512_storeu_si512(at, bytes);
  _mm512_mask_storeu_epi8(at, (1ULL << room) - 1, bytes);
}

/// vpdpwssd. Through its intrinsic, GCC 12 copies every sum to another register and back on each turn of a loop.
AVX512 inline Vector multiply_add(Vector sum, Vector pairs, Vector weights) {
  asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(pairs), "v"(weights));
  return sum;
}

/// A two-vector byte permute that takes `take` of every `of` bytes, from byte `first` on.
constexpr std::array<std::uint8_t, 64> picking(int first, int take, int of) {
  std::array<std::uint8_t, 64> index{};
  for (int k = 0; k < 64; ++k) index[k] = static_cast<std::uint8_t>(k / take * of + first + k % take);
  return index;
}
constexpr auto kHighBytes = picking(1, 1, 2);
constexpr auto kMiddleWords = picking(1, 2, 4);

/// Walks a gather table. A `Steps` of 0 means any number.
template <int Steps>
struct Gatherer {
  explicit Gatherer(const GatherProgram& program)
      : steps(Steps != 0 ? Steps : program.table.steps),
        offsets(program.table.offsets.data()),
        shuffles(program.table.shuffles.data()),
        masks(program.masks.data()) {}

  [[nodiscard]] AVX512 Vector from(const std::uint8_t* row, Ahead ahead) const {
    for (int s = 0; s < steps; ++s) prefetch(row + offsets[s], ahead.source);
    Vector bytes = _mm512_permutexvar_epi8(load(shuffles), load(row + offsets[0]));
    for (int s = 1; s < steps; ++s) {
      bytes = _mm512_mask_permutexvar_epi8(bytes, masks[s], load(shuffles + 64 * s), load(row + offsets[s]));
    }
    return bytes;
  }
  void advance() {
    offsets += steps;
    shuffles += 64 * steps;
    masks += steps;
  }

  int steps;
  const std::int32_t* offsets;
  const std::uint8_t* shuffles;
  const std::uint64_t* masks;
};

template <int Steps>
AVX512 void gather_in(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead) {
  Gatherer<Steps> gatherer(program);
  const int count = static_cast<int>(program.index.size());
  for (int i = 0; i < count; i += 64, gatherer.advance())
    store(dest + i, gatherer.from(source, ahead), count - i, ahead);
}

void gather(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kBySteps{gather_in<0>, gather_in<1>, gather_in<2>, gather_in<3>};
  kBySteps[program.table.steps <= 3 ? program.table.steps : 0](program, source, dest, ahead);
}

template <int Steps>
AVX512 void bilinear_in(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower,
                        int upper_weight, std::uint8_t* dest, Ahead ahead) {
  const Vector centre = _mm512_set1_epi8(-128);
  const Vector rounding = _mm512_set1_epi16(static_cast<short>(0x8080));
  const Vector of_upper = _mm512_set1_epi16(static_cast<short>(upper_weight));
  const Vector of_lower = _mm512_set1_epi16(static_cast<short>(32768 - upper_weight));
  const Vector high_bytes = load(kHighBytes.data());
  const std::uint8_t* weights = program.weights.data();
  const int count = program.outputs;
  Gatherer<Steps> gatherer(program.gather);
  for (int i = 0; i < count; i += 64) {
    Vector halves[2];
    for (Vector& half : halves) {
      const Vector a = _mm512_maddubs_epi16(load(weights), _mm512_xor_si512(gatherer.from(upper, ahead), centre));
      const Vector b = _mm512_maddubs_epi16(load(weights), _mm512_xor_si512(gatherer.from(lower, ahead), centre));
      half = _mm512_add_epi16(_mm512_add_epi16(_mm512_mulhrs_epi16(a, of_upper), rounding),
                              _mm512_mulhrs_epi16(b, of_lower));
      gatherer.advance();
      weights += 64;
    }
    store(dest + i, _mm512_permutex2var_epi8(halves[0], high_bytes, halves[1]), count - i, ahead);
  }
}

void bilinear(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower, int upper_weight,
              std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kBySteps{bilinear_in<0>, bilinear_in<1>, bilinear_in<2>};
  const int steps = program.gather.table.steps;
  kBySteps[steps <= 2 ? steps : 0](program, upper, lower, upper_weight, dest, ahead);
}

/// 64 source bytes, or 128 if `Paired`, with deep samples brought down to 0..1023.
template <bool Deep, bool Paired>
struct Window {
  AVX512 void read(const std::uint8_t* at, Vector shift) {
    for (int h = 0; h < (Paired ? 2 : 1); ++h) {
      halves[h] = load(at + 64 * h);
      if (Deep) halves[h] = _mm512_min_epu16(_mm512_srlv_epi16(halves[h], shift), _mm512_set1_epi16(1023));
    }
  }
  /// Samples of 16 bits each.
  [[nodiscard]] AVX512 Vector pick(Vector shuffle) const {
    constexpr __mmask64 kKept = Deep ? ~0ULL : 0x5555555555555555;
    return Paired ? _mm512_maskz_permutex2var_epi8(kKept, halves[0], shuffle, halves[1])
                  : _mm512_maskz_permutexvar_epi8(kKept, shuffle, halves[0]);
  }

  Vector halves[2];
};

// Two vectors of four rows make eight sums, enough to hide the multiplier's latency. A `Steps` of 0 means any number.
template <bool Deep, bool Paired, bool OneWindow, int Steps>
AVX512 void filter_in(const FilterProgram& program, const SourceRows& source_rows, const ValueRows& dest_rows,
                      Ahead ahead) {
  const SourceRows source = source_rows;
  const ValueRows dest = dest_rows;
  const std::ptrdiff_t steps = Steps != 0 ? Steps : program.table.steps;
  const std::int32_t* offsets = program.table.offsets.data();
  const std::uint8_t* shuffles = program.table.shuffles.data();
  const std::int16_t* weights = program.weights.data();
  const Vector shift = _mm512_set1_epi16(static_cast<short>(program.taps.shift));
  const Vector middle_words = load(kMiddleWords.data());
  const int count = program.taps.outputs();
  for (int i = 0; i < count; i += 32, offsets += 2 * steps, shuffles += 128 * steps, weights += 64 * steps) {
    Vector sums[2][kRowsAtOnce];
    Window<Deep, Paired> windows[2][kRowsAtOnce];
    for (int v = 0; v < 2; ++v) {
      for (int r = 0; r < kRowsAtOnce; ++r) {
        sums[v][r] = _mm512_set1_epi32(Deep ? 512 : 128);
        prefetch(source[r] + offsets[v * steps], ahead.source);
        if (Paired) prefetch(source[r] + offsets[v * steps], ahead.source + 64);
        if (OneWindow) windows[v][r].read(source[r] + offsets[v * steps], shift);
      }
    }
    for (std::ptrdiff_t s = 0; s < steps; ++s) {
#pragma GCC unroll 2
      for (int v = 0; v < 2; ++v) {
        const std::ptrdiff_t step = v * steps + s;
        const Vector shuffle = load(shuffles + 64 * step);
        const Vector weight = load(weights + 32 * step);
#pragma GCC unroll 4
        for (int r = 0; r < kRowsAtOnce; ++r) {
          if (!OneWindow) windows[v][r].read(source[r] + offsets[step], shift);
          sums[v][r] = multiply_add(sums[v][r], windows[v][r].pick(shuffle), weight);
        }
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < kRowsAtOnce; ++r) {
      const Vector low = Deep ? _mm512_srai_epi32(sums[0][r], 2) : sums[0][r];
      const Vector high = Deep ? _mm512_srai_epi32(sums[1][r], 2) : sums[1][r];
      _mm512_store_si512(dest[r] + i, _mm512_permutex2var_epi8(low, middle_words, high));
    }
  }
}

template <bool Deep>
auto filter_for(const FilterProgram& program) {
  if (!program.one_window) return filter_in<Deep, true, false, 0>;
  if (program.paired) return filter_in<Deep, true, true, 0>;
  constexpr std::array kBySteps{filter_in<Deep, false, true, 0>, filter_in<Deep, false, true, 1>,
                                filter_in<Deep, false, true, 2>, filter_in<Deep, false, true, 3>};
  return kBySteps[program.table.steps <= 3 ? program.table.steps : 0];
}

void filter(const FilterProgram& program, const SourceRows& source, const ValueRows& dest, Ahead ahead) {
  (program.taps.sample_bytes == 2 ? filter_for<true>(program) : filter_for<false>(program))(program, source, dest,
                                                                                            ahead);
}

AVX512 inline Vector pack_bytes(Vector low, Vector high) {
  return _mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), _mm512_packus_epi16(low, high));
}

/// A `Rows` of 0 means any number.
template <int Rows>
AVX512 void blend_in(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead) {
  const int row_count = Rows != 0 ? Rows : sum.count;
  const std::int16_t* rows[kMaxBlendRows];
  Vector weights[kMaxBlendRows];
  for (int t = 0; t < row_count; ++t) {
    rows[t] = sum.rows[t];
    weights[t] = _mm512_set1_epi16(sum.weights[t]);
  }
  for (int i = 0; i < count; i += 64) {
    Vector low = _mm512_set1_epi16(16);
    Vector high = low;
    for (int t = 0; t < row_count; ++t) {
      low = _mm512_add_epi16(low, _mm512_mulhrs_epi16(load(rows[t] + i), weights[t]));
      high = _mm512_add_epi16(high, _mm512_mulhrs_epi16(load(rows[t] + i + 32), weights[t]));
    }
    store(dest + i, pack_bytes(_mm512_srai_epi16(low, 5), _mm512_srai_epi16(high, 5)), count - i, ahead);
  }
}

void blend(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead) {
  if (sum.count == 4) return blend_in<4>(sum, count, dest, ahead);
  if (sum.count == 6) return blend_in<6>(sum, count, dest, ahead);
  if (sum.count == 8) return blend_in<8>(sum, count, dest, ahead);
  blend_in<0>(sum, count, dest, ahead);
}

/// A `Pairs` of 0 means any number of rows.
template <int Pairs>
AVX512 void combine_in(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead) {
  const RowPairs<Pairs> pairs(sum);
  const Vector low_bias = _mm512_broadcast_i32x4(_mm_loadu_epi32(rounding.bias.data()));
  const Vector high_bias = _mm512_broadcast_i32x4(_mm_loadu_epi32(rounding.bias.data() + 4));
  const Vector shift = _mm512_set1_epi32(rounding.shift);
  const Vector raise = _mm512_set1_epi16(static_cast<short>(rounding.raise));
  const Vector lowest = _mm512_set1_epi16(rounding.lowest);
  const Vector highest = _mm512_set1_epi16(rounding.highest);
  const bool to_bytes = rounding.sample_bytes == 1;
  for (int i = 0; i < count; i += 64) {
    Vector low[2]{low_bias, low_bias};
    Vector high[2]{high_bias, high_bias};
    for (int p = 0; p < pairs.count(); ++p) {
      const Vector weights = _mm512_set1_epi32(pairs.weights[p]);
      for (int h = 0; h < 2; ++h) {
        const Vector a = load(pairs.first[p] + i + 32 * h);
        const Vector b = load(pairs.second[p] + i + 32 * h);
        low[h] = multiply_add(low[h], _mm512_unpacklo_epi16(a, b), weights);
        high[h] = multiply_add(high[h], _mm512_unpackhi_epi16(a, b), weights);
      }
    }
    Vector words[2];
    for (int h = 0; h < 2; ++h) {
      words[h] = _mm512_packs_epi32(_mm512_srav_epi32(low[h], shift), _mm512_srav_epi32(high[h], shift));
    }
    if (to_bytes) {
      store(dest + i, pack_bytes(words[0], words[1]), count - i, ahead);
      continue;
    }
    for (int h = 0; h < 2 && i + 32 * h < count; ++h) {
      const Vector samples = _mm512_sllv_epi16(_mm512_min_epi16(_mm512_max_epi16(words[h], lowest), highest), raise);
      store(dest + 2 * i + 64 * h, samples, 2 * (count - i) - 64 * h, ahead);
    }
  }
}

void combine(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead) {
  constexpr std::array kByPairs{combine_in<0>, combine_in<1>, combine_in<2>, combine_in<3>};
  kByPairs[sum.count <= 6 ? (sum.count + 1) / 2 : 0](sum, rounding, count, dest, ahead);
}

/// Packing leaves each lane of two vectors with four samples of each channel in turn; this makes pixels of two lanes.
constexpr std::array<std::uint8_t, 64> pixels_of_lanes(int first_lane) {
  std::array<std::uint8_t, 64> index{};
  for (int k = 0; k < 64; ++k) {
    const int pixel = k / 4;
    index[k] = static_cast<std::uint8_t>(pixel / 4 % 2 * 64 + (first_lane + pixel / 8) * 16 + k % 4 * 4 + pixel % 4);
  }
  return index;
}
constexpr std::array kPixelsOfLanes{pixels_of_lanes(0), pixels_of_lanes(2)};

AVX512 void mix_pixels(const PixelMix& mix, int count, std::uint8_t* dest, Ahead ahead) {
  const std::array rows = mix.rows;
  Vector gains[4][2];
  Vector biases[4][2];
  for (int c = 0; c < 4; ++c) {
    for (int h = 0; h < 2; ++h) {
      gains[c][h] = _mm512_set1_epi32(weight_pair(mix.gains[c][2 * h], mix.gains[c][2 * h + 1]));
      biases[c][h] = _mm512_broadcast_i32x4(_mm_loadu_epi32(&mix.biases[c][4 * h]));
    }
  }
  for (int i = 0; i < count; i += 32) {
    const Vector in[4]{load(rows[0] + i), load(rows[1] + i), load(rows[2] + i), load(rows[3] + i)};
    Vector packed[2];
    for (int h = 0; h < 2; ++h) {
      const Vector first = h == 0 ? _mm512_unpacklo_epi16(in[0], in[1]) : _mm512_unpackhi_epi16(in[0], in[1]);
      const Vector second = h == 0 ? _mm512_unpacklo_epi16(in[2], in[3]) : _mm512_unpackhi_epi16(in[2], in[3]);
      Vector out[4];
      for (int c = 0; c < 4; ++c) {
        out[c] = _mm512_srai_epi32(multiply_add(multiply_add(biases[c][h], first, gains[c][0]), second, gains[c][1]),
                                   kPixelShift);
      }
      packed[h] = _mm512_packus_epi16(_mm512_packs_epi32(out[0], out[1]), _mm512_packs_epi32(out[2], out[3]));
    }
    for (int h = 0; h < 2 && i + 16 * h < count; ++h) {
      const Vector pixels = _mm512_permutex2var_epi8(packed[0], load(kPixelsOfLanes[h].data()), packed[1]);
      store(dest + 4 * i + 64 * h, pixels, 4 * (count - i) - 64 * h, ahead);
    }
  }
}

AVX512 void interleave(const std::uint8_t* const* rows, int channels, int sample_bytes, int count, std::uint8_t* dest) {
  interleave_rows(rows, channels, sample_bytes, count, dest);
}

}  // namespace

const Kernels kAvx512Kernels{Isa::avx512, {64, 1, true}, gather,     bilinear,   filter,
                             blend,       combine,       mix_pixels, interleave, transpose_avx2};

}  // namespace stretchd::gpu::cpu

#endif

#include "gpu/cpu/transpose_avx2.hpp"

#if defined(__x86_64__)

#include <immintrin.h>

#include <algorithm>

#include "gpu/cpu/portable_loops.hpp"

#define AVX2 __attribute__((target("avx2")))

namespace stretchd::gpu::cpu {
namespace {

template <int Bytes>
AVX2 inline void zip(__m256i a, __m256i b, __m256i* out) {
  if constexpr (Bytes == 1) {
    out[0] = _mm256_unpacklo_epi8(a, b);
    out[1] = _mm256_unpackhi_epi8(a, b);
  } else if constexpr (Bytes == 2) {
    out[0] = _mm256_unpacklo_epi16(a, b);
    out[1] = _mm256_unpackhi_epi16(a, b);
  } else {
    out[0] = _mm256_unpacklo_epi32(a, b);
    out[1] = _mm256_unpackhi_epi32(a, b);
  }
}

/// Two squares of 16 bytes a side, one above the other and one in each lane. Zipping a square's upper half with its
/// lower half, once for each bit of its side, transposes it.
template <int Bytes>
AVX2 inline void transpose_tile(const Plane source, const Plane dest) {
  constexpr int kSide = 16 / Bytes;
  __m256i rows[kSide];
#pragma GCC unroll 16
  for (int y = 0; y < kSide; ++y) {
    rows[y] = _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(source.row(y + kSide)),
                                  reinterpret_cast<const __m128i*>(source.row(y)));
  }
#pragma GCC unroll 4
  for (int bit = 1; bit < kSide; bit *= 2) {
    __m256i zipped[kSide];
#pragma GCC unroll 8
    for (int y = 0; y < kSide / 2; ++y) zip<Bytes>(rows[y], rows[y + kSide / 2], zipped + 2 * y);
#pragma GCC unroll 16
    for (int y = 0; y < kSide; ++y) rows[y] = zipped[y];
  }
#pragma GCC unroll 16
  for (int x = 0; x < kSide; ++x) _mm256_storeu_si256(reinterpret_cast<__m256i*>(dest.row(x)), rows[x]);
}

/// The last tile of a row or column overlaps the one before it.
template <int Bytes>
AVX2 void transpose_tiles(const Plane source, Size size, const Plane dest) {
  constexpr int kSide = 16 / Bytes;
  if (size.width < kSide || size.height < 2 * kSide) return transpose_as<Bytes>(source, Rect::of(size), dest);
  for (int left = 0; left < size.width; left += kSide) {
    const int x = std::min(left, size.width - kSide);
    for (int top = 0; top < size.height; top += 2 * kSide) {
      const int y = std::min(top, size.height - 2 * kSide);
      transpose_tile<Bytes>({source.row(y) + x * Bytes, source.pitch}, {dest.row(x) + y * Bytes, dest.pitch});
    }
  }
}

}  // namespace

void transpose_avx2(const Plane& source, Size size, int element_bytes, const Plane& dest) {
  if (element_bytes == 1) return transpose_tiles<1>(source, size, dest);
  if (element_bytes == 2) return transpose_tiles<2>(source, size, dest);
  if (element_bytes == 4) return transpose_tiles<4>(source, size, dest);
  transpose_area(source, Rect::of(size), element_bytes, dest);
}

}  // namespace stretchd::gpu::cpu

#endif

#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "gpu/core/blit_plan.hpp"
#include "gpu/cpu/kernels.hpp"

/// Loops that every instruction set's file inlines, for the compiler to vectorise with that set.
namespace stretchd::gpu::cpu {

template <int N>
using Constant = std::integral_constant<int, N>;

/// `at + ahead` may lie outside any object: a prefetch cannot fault.
[[gnu::always_inline]] inline void prefetch(const std::uint8_t* at, std::ptrdiff_t ahead) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(at) + ahead), 0, 2);
}

/// Two 16-bit weights as a multiply-add instruction takes them.
constexpr std::int32_t weight_pair(int first, int second) { return second * 65536 | (first & 0xffff); }

/// A sum's rows two by two; an odd one is paired with a weight of zero.
/// A `Pairs` of 0 means any number.
template <int Pairs>
struct RowPairs {
  static constexpr int kRoom = Pairs != 0 ? Pairs : (kMaxFixedTaps + 1) / 2;

  explicit RowPairs(const RowSum& sum) : pairs((sum.count + 1) / 2) {
    for (int p = 0; p < count(); ++p) {
      const bool whole = 2 * p + 1 < sum.count;
      first[p] = sum.rows[2 * p];
      second[p] = sum.rows[whole ? 2 * p + 1 : 2 * p];
      weights[p] = weight_pair(sum.weights[2 * p], whole ? sum.weights[2 * p + 1] : 0);
    }
  }
  [[nodiscard]] int count() const { return Pairs != 0 ? Pairs : pairs; }

  int pairs;
  const std::int16_t* first[kRoom];
  const std::int16_t* second[kRoom];
  std::int32_t weights[kRoom];
};

template <int Channels, int Bytes>
[[gnu::always_inline]] inline void interleave_as(const std::uint8_t* const* rows, int count,
                                                 std::uint8_t* __restrict dest) {
  const std::uint8_t* __restrict in[Channels];
  for (int c = 0; c < Channels; ++c) in[c] = rows[c];
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    for (int c = 0; c < Channels; ++c) std::memcpy(dest + (i * Channels + c) * Bytes, in[c] + i * Bytes, Bytes);
  }
}

/// Two channels of 8 or 16 bits, or three of 8.
[[gnu::always_inline]] inline void interleave_rows(const std::uint8_t* const* rows, int channels, int sample_bytes,
                                                   int count, std::uint8_t* dest) {
  if (sample_bytes == 2) return interleave_as<2, 2>(rows, count, dest);
  if (channels == 2) return interleave_as<2, 1>(rows, count, dest);
  interleave_as<3, 1>(rows, count, dest);
}

template <int Bytes>
void transpose_as(const Plane& source, Rect area, const Plane& dest) {
  for (int x = area.left; x < area.right; ++x) {
    std::uint8_t* const to = dest.row(x);
    for (int y = area.top; y < area.bottom; ++y) std::memcpy(to + y * Bytes, source.row(y) + x * Bytes, Bytes);
  }
}

/// Elements of 1 to 4 bytes.
inline void transpose_area(const Plane& source, Rect area, int element_bytes, const Plane& dest) {
  if (element_bytes == 1) return transpose_as<1>(source, area, dest);
  if (element_bytes == 2) return transpose_as<2>(source, area, dest);
  if (element_bytes == 3) return transpose_as<3>(source, area, dest);
  transpose_as<4>(source, area, dest);
}

}  // namespace stretchd::gpu::cpu

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "gpu/core/blit_plan.hpp"
#include "gpu/core/image.hpp"
#include "gpu/core/isa.hpp"
#include "gpu/cpu/row_program.hpp"

namespace stretchd::gpu::cpu {

/// The horizontal filter takes this many rows at once, so that each table entry is loaded once for all.
inline constexpr int kRowsAtOnce = 4;
using SourceRows = std::array<const std::uint8_t*, kRowsAtOnce>;
using ValueRows = std::array<std::int16_t*, kRowsAtOnce>;

/// A weighted sum of rows of values, each aligned to a cache line and padded to kRowGranule.
struct RowSum {
  const std::int16_t* const* rows = nullptr;
  const std::int16_t* weights = nullptr;
  int count = 0;
};

/// How a 32-bit sum at position i becomes a sample: clamp((sum + bias[i % 8]) >> shift, lowest, highest) << raise.
/// Samples of one byte are held to 0..255.
struct Rounding {
  std::array<std::int32_t, 8> bias{};
  int shift = 0;
  std::int16_t lowest = 0;
  std::int16_t highest = 0;
  int raise = 0;
  int sample_bytes = 2;
};

/// Four rows of values to pixels of four bytes: byte c is the rows' sum by `gains[c]`, rounded with `biases[c]`.
struct PixelMix {
  std::array<const std::int16_t*, 4> rows{};
  std::array<std::array<std::int16_t, 4>, 4> gains{};
  std::array<std::array<std::int32_t, 8>, 4> biases{};
};
inline constexpr int kPixelShift = kValueBits + kGainBits - 8;

/// How far from a kernel's rows lie those of a later call, in bytes. Vector kernels fetch them as they go: the
/// processor's own prefetcher loses track at each page, and a kernel would otherwise wait on memory half the time.
struct Ahead {
  std::ptrdiff_t source = 0;
  std::ptrdiff_t dest = 0;
};

/// Each product of blend() is rounded to 1/32 of a code; past this many the errors could add up to half of one.
inline constexpr int kMaxBlendRows = 30;

/// One instruction set's kernels. The scalar ones define the results, and all others give the same bytes.
/// A destination needs no alignment, and nothing past its last sample is written.
struct Kernels {
  Isa isa;
  VectorShape shape;
  void (*gather)(const GatherProgram& program, const std::uint8_t* source, std::uint8_t* dest, Ahead ahead);
  /// Filters two rows and blends them; `upper_weight` is in 32768ths, neither none nor all.
  void (*bilinear)(const BilinearProgram& program, const std::uint8_t* upper, const std::uint8_t* lower,
                   int upper_weight, std::uint8_t* dest, Ahead ahead);
  /// Samples to values of kValueBits bits.
  void (*filter)(const FilterProgram& program, const SourceRows& source, const ValueRows& dest, Ahead ahead);
  /// Values to 8-bit samples, in 16-bit arithmetic.
  void (*blend)(const RowSum& sum, int count, std::uint8_t* dest, Ahead ahead);
  /// Values to values or samples, in 32-bit arithmetic.
  void (*combine)(const RowSum& sum, const Rounding& rounding, int count, std::uint8_t* dest, Ahead ahead);
  /// What four calls of combine() and an interleave() would give, in one pass.
  void (*mix_pixels)(const PixelMix& mix, int count, std::uint8_t* dest, Ahead ahead);
  /// `channels` rows of `count` samples to one row of pixels.
  void (*interleave)(const std::uint8_t* const* rows, int channels, int sample_bytes, int count, std::uint8_t* dest);
  /// Element (x, y) of a source of `size` to (y, x).
  void (*transpose)(const Plane& source, Size size, int element_bytes, const Plane& dest);
};

/// Throws std::invalid_argument unless isa_supported(isa).
[[nodiscard]] const Kernels& kernels_for(Isa isa);

extern const Kernels kScalarKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
extern const Kernels kNeonKernels;

}  // namespace stretchd::gpu::cpu

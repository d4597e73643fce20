#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace stretchd::gpu {

/// A set of CPU kernels. All give the same bytes.
enum class Isa : std::uint8_t {
  scalar,
  avx2,
  avx512,  ///< With the BW, VL, VBMI and VNNI extensions: Ice Lake, Zen 4 and later.
  neon,
};

[[nodiscard]] std::string_view isa_name(Isa isa);
/// Ignores letter case.
[[nodiscard]] std::optional<Isa> isa_from_name(std::string_view name);
/// Whether this build has the kernels and this processor can run them.
[[nodiscard]] bool isa_supported(Isa isa);

/// The set that STRETCHD_ISA names, else the fastest supported. Throws std::invalid_argument, saying what to change,
/// when the variable names a set that is unknown or unsupported.
[[nodiscard]] Isa default_isa();

}  // namespace stretchd::gpu

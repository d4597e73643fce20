#include "gpu/core/isa.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <stdexcept>
#include <string>

namespace stretchd::gpu {
namespace {

constexpr std::array kFastestFirst{Isa::avx512, Isa::avx2, Isa::neon, Isa::scalar};

}  // namespace

std::string_view isa_name(Isa isa) {
  switch (isa) {
    case Isa::scalar: return "scalar";
    case Isa::avx2: return "avx2";
    case Isa::avx512: return "avx512";
    case Isa::neon: return "neon";
  }
  return {};
}

std::optional<Isa> isa_from_name(std::string_view name) {
  const auto same_letter = [](unsigned char a, char b) { return std::tolower(a) == b; };
  for (const Isa isa : kFastestFirst) {
    if (std::ranges::equal(name, isa_name(isa), same_letter)) return isa;
  }
  return std::nullopt;
}

bool isa_supported(Isa isa) {
#if defined(__x86_64__)
  if (isa == Isa::avx2) return __builtin_cpu_supports("avx2");
  if (isa == Isa::avx512) {
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vnni");
  }
#elif defined(__aarch64__)
  if (isa == Isa::neon) return true;
#endif
  return isa == Isa::scalar;
}

Isa default_isa() {
  const char* forced = std::getenv("STRETCHD_ISA");
  if (forced == nullptr || *forced == '\0') return *std::ranges::find_if(kFastestFirst, isa_supported);
  if (const auto isa = isa_from_name(forced); isa && isa_supported(*isa)) return *isa;

  std::string choices;
  for (const Isa isa : kFastestFirst) {
    if (isa_supported(isa)) choices.append(choices.empty() ? "" : ", ").append(isa_name(isa));
  }
  throw std::invalid_argument("STRETCHD_ISA is \"" + std::string(forced) +
                              "\", which cannot run here; unset it or choose from: " + choices);
}

}  // namespace stretchd::gpu

#include "gpu/cpu/kernels.hpp"

#include <stdexcept>
#include <string>

namespace stretchd::gpu::cpu {

const Kernels& kernels_for(Isa isa) {
  if (!isa_supported(isa))
    throw std::invalid_argument("The " + std::string(isa_name(isa)) + " kernels cannot run here");
#if defined(__x86_64__)
  if (isa == Isa::avx512) return kAvx512Kernels;
  if (isa == Isa::avx2) return kAvx2Kernels;
#elif defined(__aarch64__)
  if (isa == Isa::neon) return kNeonKernels;
#endif
  return kScalarKernels;
}

}  // namespace stretchd::gpu::cpu

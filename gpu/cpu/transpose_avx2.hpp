#pragma once

#include "gpu/core/image.hpp"

namespace stretchd::gpu::cpu {

/// Kernels::transpose for both x86 sets: memory limits it, not the vectors' width.
void transpose_avx2(const Plane& source, Size size, int element_bytes, const Plane& dest);

}  // namespace stretchd::gpu::cpu

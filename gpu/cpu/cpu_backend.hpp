#pragma once

#include <memory>

#include "gpu/core/backend.hpp"
#include "gpu/core/isa.hpp"

namespace stretchd::gpu {

/// Keeps every pool in ordinary memory, and finishes each call before it returns.
[[nodiscard]] std::shared_ptr<Backend> make_cpu_backend(Isa isa, int threads);

}  // namespace stretchd::gpu

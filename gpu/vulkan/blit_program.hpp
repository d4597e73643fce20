#pragma once

#include <vector>

#include "gpu/core/blit_plan.hpp"
#include "gpu/vulkan/shaders.hpp"

namespace stretchd::gpu::vulkan {

struct ResampleStep {
  Variant variant;
  int plane = 0;  ///< Of the source, or kScratch.
  ResampleArguments arguments;
};

struct StoreStep {
  Variant variant;
  int plane = 0;
  Size invocations;
  StoreArguments arguments;
};

/// Some columns of a pass's grid: each input is filtered along its rows into scratch memory, and each plane of the
/// destination is then made from there.
struct Strip {
  std::vector<ResampleStep> resamples;
  std::vector<StoreStep> stores;
};

inline constexpr int kScratch = -1;

/// plan_blit()'s passes as dispatches and one table of taps and gains. It touches no device.
struct BlitProgram {
  std::vector<Word> table;
  std::vector<Strip> strips;
  std::size_t scratch_bytes = 0;
};

/// Strips are as wide as fits in `max_scratch_bytes`, and at least one column.
[[nodiscard]] BlitProgram make_blit_program(const Blit& blit, std::size_t max_scratch_bytes);

}  // namespace stretchd::gpu::vulkan

#pragma once

#include "gpu/gpu.hpp"

namespace stretchd::gpu::test {

/// The device under test, on whichever back end this run is for.
Device make_device(Profile profile, const std::optional<Caps>& caps = std::nullopt);

}  // namespace stretchd::gpu::test

#pragma once

#include "gpu/gpu.hpp"

namespace stretchd::gpu::test {

/// A suppression of LeakSanitizer can name a library only if it is still loaded when the process ends.
void keep_drivers_loaded();

/// The device under test, on Vulkan if STRETCHD_TEST_BACKEND is `vulkan`, else on the CPU.
Device make_device(Profile profile, const std::optional<Caps>& caps = std::nullopt);

/// `options` with validation on, and any message a failure of the running test.
DeviceOptions validated(DeviceOptions options);

}  // namespace stretchd::gpu::test

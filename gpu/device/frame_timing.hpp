#pragma once

#include <chrono>
#include <optional>

#include "gpu/device/device.hpp"

namespace stretchd::gpu {

/// What `device`, of the video profile, takes to turn a 1080p 4:2:0 frame in host memory into a 720p one in host
/// memory, bicubic: the best of three short runs, after one frame that sets everything up. Stops early once a run
/// takes several times `to_beat`. Throws DeviceError.
[[nodiscard]] std::chrono::nanoseconds time_typical_frame(Device device,
                                                          std::optional<std::chrono::nanoseconds> to_beat);

}  // namespace stretchd::gpu

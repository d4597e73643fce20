#pragma once

/// The whole of stretchd::gpu. docs/direct3d.md maps Direct3D's names to these.

#include "device/device.hpp"
#include "device/swap_chain.hpp"

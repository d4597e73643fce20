#pragma once

#include <cstdint>

#include "config/settings.hpp"
#include "pipeline/io/access.hpp"

namespace stretchd::service::sandbox {

/// What the daemon's jobs and media routes may reach, with absolute paths. Throws Error if the data folder is
/// the media folder.
[[nodiscard]] pipeline::Access access_for(const config::Settings& settings);

/// The version of Landlock that `enter` will use; 0 where the kernel has none.
[[nodiscard]] int landlock_version();

/// Gives up, for good, what a worker does not need: new privileges, capabilities, core dumps, memory far past
/// `memory_bytes` (0 for no limit; the daemon applies the exact one) and, with Landlock, running programs and every
/// file but the media folder, the system's libraries and settings, and GPU devices. Open descriptors keep working. Call
/// it before starting any thread. Throws Error.
void enter(const pipeline::Access& access, std::int64_t memory_bytes);

}  // namespace stretchd::service::sandbox

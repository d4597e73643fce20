#pragma once

#include <cstdint>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::service::sandbox {

/// The files and hosts that the daemon's jobs and media routes may access, with absolute paths. Throws Error if the
/// data folder is the media folder.
[[nodiscard]] pipeline::Access access_for(const config::Settings& settings);

/// The version of Landlock that `enter` will use; 0 where the kernel has none.
[[nodiscard]] int landlock_version();

/// Confines the calling process irreversibly. It gives up new privileges, capabilities and core dumps, and limits its
/// memory to well above `memory_bytes` (0 for no limit; the supervisor enforces the exact limit). With Landlock it also
/// loses the right to run programs, and access to all files except the media folder, the system's libraries and
/// settings, and GPU devices. Open descriptors keep working. Call it before starting any thread. Throws Error.
void enter(const pipeline::Access& access, std::int64_t memory_bytes);

}  // namespace stretchd::service::sandbox

#pragma once

#include <optional>
#include <string>

namespace stretchd::pipeline::inline core {

/// The cores that this process may use: the lesser of its affinity mask and its container's CPU limit.
[[nodiscard]] int available_cores();

/// The lowest CPU quota, in cores, of this process's cgroup (v1 or v2) and its parents. Absent if none has a quota.
/// `root` is a prefix for the paths "/proc" and "/sys".
[[nodiscard]] std::optional<double> cgroup_cpu_limit(const std::string& root = {});

}  // namespace stretchd::pipeline::inline core

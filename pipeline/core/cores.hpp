#pragma once

#include <optional>
#include <string>

namespace stretchd::pipeline::inline core {

/// The cores that this process may use: the lesser of its affinity mask and its container's CPU limit.
[[nodiscard]] int available_cores();

/// The tightest CPU quota, in cores, of this process's control group and those above it, in version 1 or 2.
/// `root` is put before "/proc" and "/sys".
[[nodiscard]] std::optional<double> cgroup_cpu_limit(const std::string& root = {});

}  // namespace stretchd::pipeline::inline core

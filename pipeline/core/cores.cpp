#include "pipeline/core/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

namespace stretchd::pipeline::inline core {
namespace {

/// The CPU quota, in cores, of the cgroup at `folder`. Absent if it is unlimited, which cgroup v2 writes as "max" and
/// v1 as -1.
std::optional<double> quota_in(const std::string& folder) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::nullopt;
  return quota / period;
}

int cores_in_affinity_mask() {
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) == 0) return CPU_COUNT(&mask);
  return static_cast<int>(std::thread::hardware_concurrency());
}

}  // namespace

std::optional<double> cgroup_cpu_limit(const std::string& root) {
  std::optional<double> limit;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string number, controllers, group;
       std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    if (!controllers.empty() && (',' + controllers + ',').find(",cpu,") == std::string::npos) continue;
    const std::string mount = root + (controllers.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
    // Walk up through the parent groups to the mount point. A container finds its own group there, whatever its name.
    for (group += '/'; group.starts_with('/');) {
      group.erase(group.rfind('/'));
      if (const auto quota = quota_in(mount + group)) limit = std::min(*quota, limit.value_or(*quota));
    }
  }
  return limit;
}

int available_cores() {
  const int cores = cores_in_affinity_mask();
  return std::max(1, static_cast<int>(std::min<double>(cores, std::ceil(cgroup_cpu_limit().value_or(cores)))));
}

}  // namespace stretchd::pipeline::inline core

#pragma once

#include <unistd.h>

#include <string>

#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {

/// A launcher for Daemon that first runs `script` in the daemon's folder, as root of a new mount namespace.
[[nodiscard]] inline Words with_mounts(const std::string& script) {
  return {"unshare", ::geteuid() == 0 ? "-m" : "-rm", "sh", "-ec", script + "\nexec \"$@\"", "sh"};
}

/// Whether a process can be given mounts of its own here.
[[nodiscard]] inline bool can_mount() { return run(with_mounts("mount -t tmpfs tmpfs /tmp")).exit_code == 0; }

/// Whether bindfs can make a FUSE mount here, which a test can hang by stopping it.
[[nodiscard]] inline bool can_mount_fuse() {
  return ::geteuid() == 0 && run(with_mounts("command -v bindfs; true <>/dev/fuse")).exit_code == 0;
}

/// `path` as the daemon sees it.
[[nodiscard]] inline std::string inside(const Daemon& daemon, const std::string& path) {
  return "/proc/" + std::to_string(daemon.process().pid()) + "/root" + path;
}

}  // namespace stretchd::test

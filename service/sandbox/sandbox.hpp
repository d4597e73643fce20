#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"

namespace stretchd::service::sandbox {

inline constexpr ErrorKind kSandboxUnavailable{"sandbox_unavailable", "Workers cannot be confined", 500, false};

/// The files and hosts that the daemon's jobs and media routes may access, with absolute paths. Throws Error if the
/// data folder is the media folder.
[[nodiscard]] pipeline::Access access_for(const config::Settings& settings);

/// The kernel's version of Landlock; 0 if it has none.
[[nodiscard]] int landlock_version();

/// The error of `--sandbox required` on a machine where Landlock has this `problem`.
[[nodiscard]] Error sandbox_required_error(const std::string& problem);

class FileSandbox;

/// Confines the calling process irreversibly. It gives up new privileges, capabilities and core dumps, and limits its
/// memory. With Landlock it also loses the right to run programs, and access to all files except the media folder, the
/// system's libraries and settings, and GPU devices. Open descriptors keep working. Make it before starting any thread,
/// and keep it for as long as the process works.
class Confinement {
 public:
  /// The limit on memory is well above `memory_bytes` (0 for none), because the supervisor enforces the exact one.
  /// Throws Error.
  Confinement(const pipeline::Access& access, config::SandboxMode mode, std::int64_t memory_bytes);
  ~Confinement();

  /// Why SandboxMode::automatic went on without Landlock. Empty if it did not.
  [[nodiscard]] const std::string& problem() const { return problem_; }
  /// Whether a file or mount that the process needs has been replaced, so that only a new process can reach it.
  [[nodiscard]] bool outdated() const;
  /// The same for the media folder alone.
  [[nodiscard]] bool media_replaced() const;

 private:
  std::unique_ptr<FileSandbox> files_;
  std::string problem_;
};

}  // namespace stretchd::service::sandbox

#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "config/settings.hpp"

/// `stretchd health`, and the health file through which it finds a process without knowing that process's flags.
namespace stretchd::service::telemetry {

inline constexpr ErrorKind kUnhealthy{"unhealthy", "The process is not healthy", 503, false, true};

/// Maintains the file that `health_file` names, and removes it when destroyed. With an empty path it does nothing.
/// Write errors are logged, never thrown.
class HealthFile {
 public:
  explicit HealthFile(std::string path);
  HealthFile(const HealthFile&) = delete;
  HealthFile& operator=(const HealthFile&) = delete;
  ~HealthFile();

  /// For a daemon: records its URL, so that the health check asks its /healthz.
  void set_url(std::string_view url);
  /// For a process that has no HTTP port. Call it at least every few seconds. The process counts as healthy while its
  /// last heartbeat is recent and has no `problem`.
  void heartbeat(std::string_view problem = {});

 private:
  void write(std::string line);

  std::string path_;
  std::string line_;
  std::chrono::steady_clock::time_point written_at_;
  bool failing_ = false;
};

/// Checks the process that keeps `health_file` or, without that setting, the daemon at `listen`. Throws kUnhealthy.
void check_health(const config::Settings& settings);

}  // namespace stretchd::service::telemetry

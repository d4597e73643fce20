#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "config/settings.hpp"

/// `stretchd health`, and the file by which it finds a process whose flags it does not know.
namespace stretchd::service::telemetry {

inline constexpr ErrorKind kUnhealthy{"unhealthy", "The process is not healthy", 503, false};

/// A process's side of `health_file`. With an empty path it does nothing. A failure to write is logged, never thrown.
class HealthFile {
 public:
  explicit HealthFile(std::string path);
  HealthFile(const HealthFile&) = delete;
  HealthFile& operator=(const HealthFile&) = delete;
  ~HealthFile();

  /// For a daemon: from now on its /healthz at `url` answers for it.
  void set_url(std::string_view url);
  /// For a process without a port, to call every few seconds or more often. It is healthy while the last beat is
  /// recent and has no `problem`.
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

#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/job_document.hpp"
#include "config/limits.hpp"
#include "config/nats_settings.hpp"

namespace stretchd::config {

struct ListenAddress {
  std::string host = "127.0.0.1";  ///< A name or an address; IPv6 has no brackets here.
  int port = 8080;                 ///< 0 lets the system choose.
};

enum class LogLevel { debug, info, warning, error, off };
enum class LogFormat { automatic, json, text };  ///< `automatic` is text on a terminal and JSON elsewhere.
enum class SandboxMode { automatic, required, off };

/// How the daemon runs. docs/settings.md describes each setting.
struct Settings {
  ListenAddress listen;
  std::string media = "media";
  std::string data = "data";
  std::optional<int> workers;  ///< Absent: the daemon chooses from the number of cores.
  int live_workers = 8;
  int preview_workers = 2;
  Presets presets = built_in_presets();  ///< With the config file's own.
  std::string token;                     ///< Empty for none. Loaded from `token_file` if that is given.
  std::string token_file;
  bool make_token = false;  ///< Whether a daemon that is given no token makes one.
  std::string health_file;  ///< Empty for none.
  std::string config_file;  ///< The file that was read, if any.
  std::vector<std::string> allowed_hosts;
  std::string vulkan_device;
  SandboxMode sandbox = SandboxMode::automatic;
  NatsSettings nats;
  LogLevel log_level = LogLevel::info;
  LogFormat log_format = LogFormat::automatic;

  double retention_seconds = 7 * 24 * 3600;                  ///< How long an ended job is kept.
  double drain_seconds = 25;                                 ///< How long running jobs may go on after SIGTERM.
  double stall_timeout_seconds = 120;                        ///< How long a job may make no progress.
  double job_timeout_seconds = 7 * 24 * 3600;                ///< The longest that a file job may run.
  double max_duration_seconds = kDefaultMaxDurationSeconds;  ///< The longest output of a file job.
  double chunk_seconds = 30;                                 ///< The longest chunk; 0 turns chunking off.
  std::int64_t worker_memory_bytes = std::int64_t{8} << 30;  ///< 0 for no limit.
  double preview_timeout_seconds = 30;                       ///< For a plan or preview, including queue time.
  double webhook_retry_seconds = 5;                          ///< The first retry delay; later ones are longer.

  JobLimits job_limits;  ///< `json.max_bytes` is the limit of a request's body.
  std::int64_t max_upload_bytes = std::int64_t{1} << 40;
  int max_queue = 10000;
  int max_connections = 1024;
  double request_timeout_seconds = 30;  ///< For a request's headers, and again for a body that is not an upload.
  double idle_timeout_seconds = 60;     ///< Between requests, and for each part of an upload or download.

  std::vector<std::string> warnings;  ///< About what was given but is no setting, for the log.
};

/// How one setting is spelled and explained.
struct SettingInfo {
  std::string key;       ///< In the config file: "allow_host".
  std::string flag;      ///< "--allow-host"
  std::string variable;  ///< "STRETCHD_ALLOW_HOST"
  std::string_view value_name;
  std::string_view help;
  bool repeatable = false;
};
[[nodiscard]] std::vector<SettingInfo> describe_settings();

struct SettingSources {
  std::map<std::string, std::vector<std::string>> flags;  ///< The values given on the command line, by key.
  std::string config_file;                                ///< If empty, STRETCHD_CONFIG may name one.
  std::vector<std::string> environment;                   ///< Each "NAME=value".
};

/// Flags win over variables, and variables over the config file. Throws Error, naming where the bad value came from.
[[nodiscard]] Settings load_settings(const SettingSources& sources);

/// The token that the file at `path` holds. Throws Error.
[[nodiscard]] std::string read_token_file(const std::string& path);

/// Loads only the presets of a config file, so it works for a user who cannot read the secret files that the config
/// names. Throws Error.
[[nodiscard]] Presets load_presets(const std::string& config_file);

}  // namespace stretchd::config

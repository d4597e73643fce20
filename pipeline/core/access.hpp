#pragma once

#include <optional>
#include <string>
#include <vector>

namespace stretchd::pipeline::inline core {

/// The files and hosts that a job may use. The default, which `convert` uses, allows whatever the user can access.
struct Access {
  /// When set, paths are relative to this folder and cannot leave it, and URLs reach only `allowed_hosts`.
  std::optional<std::string> media_root;
  std::vector<std::string> allowed_hosts;  ///< Each is an exact host name, `*.suffix` or `*`.
  /// Files and folders that stay out of reach even where they lie under `media_root`: the daemon's data folder,
  /// config file and token file.
  std::vector<std::string> private_paths;
};

}  // namespace stretchd::pipeline::inline core

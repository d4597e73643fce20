#pragma once

#include <string>

#include "pipeline/core/access.hpp"
#include "service/jobs/media_watchdog.hpp"

/// Checks that a worker has the shared media volume mounted. With each task, the coordinator sends a path that it can
/// see in its own media folder. A worker that cannot see that path would fail the task, or write its outputs to a local
/// disk where nobody finds them.
namespace stretchd::service::cluster {

/// The path to check for the job in `document`: its input, or any entry of the media folder if the input is a URL.
/// Empty if there is no such path, or the job uses no local file.
[[nodiscard]] std::string find_volume_probe_path(const std::string& document, const pipeline::Access& access);

/// True if nothing exists at the path, or if the volume is slow to say. Any other error is left for the task to report.
[[nodiscard]] bool is_volume_missing(const std::string& volume_probe_path, const pipeline::Access& access,
                                     jobs::MediaWatchdog& media);

}  // namespace stretchd::service::cluster

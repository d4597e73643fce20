#pragma once

#include <string>

#include "pipeline/io/access.hpp"

/// A landmark is a path that the coordinator sees under its media folder. A worker that does not see it lacks the
/// volume, and would fail the task or write its outputs where nobody looks.
namespace stretchd::service::cluster {

/// The input of the job in `document`, or else any name in the folder. Empty if there is none, or no need of one.
[[nodiscard]] std::string find_volume_probe_path(const std::string& document, const pipeline::Access& access);

/// Whether nothing is at `volume_probe_path`. Any other trouble with it is for the task to report.
[[nodiscard]] bool is_volume_missing(const std::string& volume_probe_path, const pipeline::Access& access);

}  // namespace stretchd::service::cluster

#pragma once

#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::jobs::live {

/// Returns the text of the HLS playlist at `url` or, for a master playlist, that of its first variant. Empty if it
/// cannot be read. A stream that has stopped leaves its last playlist behind, so two equal snapshots show that it has
/// not resumed.
[[nodiscard]] std::string playlist_snapshot(const std::string& url, const Access& access, const std::stop_token& stop);

}  // namespace stretchd::pipeline::jobs::live

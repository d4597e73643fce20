#pragma once

#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"

namespace stretchd::pipeline::jobs::live {

/// The text of the HLS playlist at `url` or, if that only lists others, of the first of those. Empty if it cannot be
/// read. A stream that has stopped leaves its last playlist behind, which this tells from one that goes on.
[[nodiscard]] std::string playlist_snapshot(const std::string& url, const Access& access, const std::stop_token& stop);

}  // namespace stretchd::pipeline::jobs::live

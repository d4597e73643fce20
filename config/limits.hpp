#pragma once

/// The defaults of the limits that both the daemon and the command line apply.
namespace stretchd::config {

inline constexpr double kDefaultMaxDurationSeconds = 48 * 3600;

}  // namespace stretchd::config

#pragma once

namespace stretchd::config {
struct Settings;
}

namespace stretchd::service::app {

/// `stretchd serve`: runs the daemon until SIGTERM or SIGINT, and returns the exit status. Throws Error if it cannot
/// start.
int serve(const config::Settings& given);

}  // namespace stretchd::service::app

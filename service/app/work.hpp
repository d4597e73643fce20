#pragma once

namespace stretchd::config {
struct Settings;
}

namespace stretchd::service::app {

/// `stretchd worker`: runs a coordinator's tasks until SIGTERM or SIGINT, and returns the exit status. Throws Error if
/// it cannot start.
int work(const config::Settings& settings);

}  // namespace stretchd::service::app

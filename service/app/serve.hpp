#pragma once

namespace stretchd::config {
struct Settings;
}

namespace stretchd::service::app {

/// Runs the daemon until SIGTERM or SIGINT and returns the exit status. Throws Error if it cannot start.
int serve(const config::Settings& given);

/// Runs a coordinator's tasks until SIGTERM or SIGINT and returns the exit status. Throws Error if it cannot start.
int work(const config::Settings& settings);

/// The body of a worker process, which the daemon starts as `stretchd __worker`. Takes main's arguments unchanged.
int worker_main(int argc, char** argv);

}  // namespace stretchd::service::app

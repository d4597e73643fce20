#pragma once

namespace stretchd::service::app {

/// Parses the command line, runs the command and returns the exit code.
[[nodiscard]] int run_program(int argc, char** argv);

}  // namespace stretchd::service::app

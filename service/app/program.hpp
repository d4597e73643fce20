#pragma once

namespace stretchd::service::app {

/// The whole program. Returns its exit code.
[[nodiscard]] int run_program(int argc, char** argv);

}  // namespace stretchd::service::app

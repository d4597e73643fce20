#pragma once

namespace stretchd::service::cli {

/// The whole program. Returns its exit code.
[[nodiscard]] int run_program(int argc, char** argv);

}  // namespace stretchd::service::cli

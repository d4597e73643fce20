#pragma once

namespace stretchd::service::app {

/// The entry point of the child process that a workers::Supervisor starts as `stretchd __worker`. It enters the
/// sandbox, and then runs tasks or previews. Takes main's arguments unchanged and returns the exit status.
int worker_main(int argc, char** argv);

}  // namespace stretchd::service::app

#pragma once

#include "service/sandbox/sandbox.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::app {

/// The main loop of a sandboxed worker process that runs plans and previews. Returns when the daemon closes the
/// channel.
void run_previews(const workers::ProcessSetup& setup, const sandbox::Confinement& confinement);

}  // namespace stretchd::service::app

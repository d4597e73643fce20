#pragma once

#include "service/workers/process_setup.hpp"

namespace stretchd::service::app {

/// The work of a preview worker's process, once it is in its sandbox. Returns when the daemon has closed the channel.
void run_previews(const workers::ProcessSetup& setup);

}  // namespace stretchd::service::app

#pragma once

#include <chrono>
#include <memory>

#include "service/workers/process_setup.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::workers {

struct LocalWorkerOptions {
  ProcessOptions process;
  std::chrono::duration<double> stall_timeout{0};
};

/// Makes a worker that runs its tasks in a sandboxed child process. `prepare` starts the process in advance. It is
/// replaced after any task that did not succeed, and after a hundred that did. A process for live jobs runs only one.
[[nodiscard]] std::unique_ptr<Worker> make_local_worker(const LocalWorkerOptions& options);

}  // namespace stretchd::service::workers

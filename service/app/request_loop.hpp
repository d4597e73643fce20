#pragma once

#include <functional>
#include <stop_token>

#include "config/json.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/workers/channel.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::app {

/// What a worker process does with the daemon's messages.
struct RequestHandlers {
  /// Serves one request, on a thread of its own.
  std::function<void(const config::Json& request, const std::stop_token& stop)> serve;
  /// Called on the main thread for `commit`.
  std::function<void()> commit = [] {};
  /// Called on the main thread when no message has come for some seconds, to free what was kept for the next request.
  std::function<void()> rest = [] {};
};

/// A worker process's side of workers/channel.hpp. Returns when the daemon has closed the channel, or when the sandbox
/// is outdated and a new process must take over. Throws if no thread can be started, or if the media folder is gone.
void serve_requests(workers::Channel& channel, const workers::ProcessSetup& setup,
                    const sandbox::Confinement& confinement, const RequestHandlers& handlers);

}  // namespace stretchd::service::app

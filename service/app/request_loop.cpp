#include "service/app/request_loop.hpp"

#include <malloc.h>
#include <poll.h>

#include <nlohmann/json.hpp>
#include <stdexcept>
#include <thread>

#include "service/workers/media_mount.hpp"

namespace stretchd::service::app {
namespace {

/// After this long without a message, the memory kept from the last request goes back to the system.
constexpr int kTrimAfterMs = 5000;

void require_media_folder(const workers::ProcessSetup& setup) {
  const std::string problem =
      workers::media_folder_problem(setup.access.media_root.value_or("."), setup.media_is_mount_point);
  if (!problem.empty()) throw std::runtime_error(problem);
}

}  // namespace

void serve_requests(workers::Channel& channel, const workers::ProcessSetup& setup,
                    const sandbox::Confinement& confinement, const RequestHandlers& handlers) {
  // The request's own thread acknowledges it, so that a machine without a thread to spare is not taken for a crash.
  const auto serve = [&](const std::stop_token& stop, const config::Json& request) {
    channel.send({{"type", "started"}, {"sandbox_problem", confinement.problem()}});
    if (request.at("type") != "ping") handlers.serve(request, stop);
  };
  std::jthread current;
  do {
    while (std::optional<config::Json> message = channel.next()) {
      const std::string type = message->at("type");
      if (type == "stop") {
        current.request_stop();
      } else if (type == "commit") {
        handlers.commit();
      } else {
        if (current.joinable()) current.join();
        require_media_folder(setup);
        if (message->at("reused") && confinement.outdated()) return;
        current = std::jthread(serve, std::move(*message));
      }
    }
    pollfd readable{.fd = channel.fd(), .events = POLLIN};
    if (poll(&readable, 1, kTrimAfterMs) == 0) {
      handlers.rest();
      malloc_trim(0);
    }
  } while (channel.fill());
}

}  // namespace stretchd::service::app

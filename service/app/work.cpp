#include "service/app/work.hpp"

#include <fcntl.h>

#include <filesystem>

#include "gpu/core/isa.hpp"
#include "pipeline/storage/descriptor.hpp"
#include "service/app/startup.hpp"
#include "service/cluster/agent.hpp"
#include "service/log/log.hpp"
#include "service/sandbox/broker.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/telemetry/health.hpp"

namespace stretchd::service::app {
namespace {

constexpr auto kHeartbeatInterval = std::chrono::seconds(1);

/// A worker has no database, but its jobs are kept out of the coordinator's data folder if the settings name it.
pipeline::Access worker_access(config::Settings settings) {
  std::error_code missing;
  if (std::filesystem::equivalent(settings.data, settings.media, missing)) settings.data.clear();
  return sandbox::access_for(settings);
}

}  // namespace

int work(const config::Settings& settings) {
  if (settings.nats.servers.empty()) {
    throw Error(kInvalidValue, "A worker needs --nats URL: the NATS server that its coordinator uses.");
  }
  const int slots = worker_count(settings);
  if (slots == 0) throw Error(kInvalidValue, "With --workers 0 a worker would do nothing. Give 1 or more.");
  const StopSignals signals;
  const log::Session logging(settings.log_level, settings.log_format);
  log_setting_warnings(settings);
  raise_file_limit();
  make_media_folder(settings.media);
  const pipeline::Access access = worker_access(settings);
  const pipeline::storage::FileDescriptor no_lock(::open("/dev/null", O_RDONLY | O_CLOEXEC));
  sandbox::Broker broker(access, settings.sandbox);
  telemetry::HealthFile health(settings.health_file);
  jobs::MediaWatchdog media(access.media_root.value_or("."));
  {
    cluster::Agent agent(settings.nats, access, media, slots,
                         [options = worker_options(settings, access, no_lock.get(), broker)] {
                           return workers::make_local_worker(options);
                         });
    log::write(log::Level::info, "started",
               {{"version", STRETCHD_VERSION},
                {"media", access.media_root.value_or("")},
                {"workers", slots},
                {"isa", gpu::isa_name(gpu::default_isa())}});
    do {
      media.check();
      const cluster::ConnectionStatus nats = agent.connection_status();
      health.heartbeat(nats.connected ? agent.error() : "Not connected to NATS. " + nats.error);
    } while (!signals.wait(kHeartbeatInterval));

    agent.drain();
    log::write(log::Level::info, "draining; a second signal stops at once",
               {{"running", agent.busy()}, {"seconds", settings.drain_seconds}});
    signals.wait_while([&] { return agent.busy() > 0; }, after_seconds(settings.drain_seconds));
  }
  exit_if_hung(media);
  log::write(log::Level::info, "stopped");
  return 0;
}

}  // namespace stretchd::service::app
